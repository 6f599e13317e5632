"""A maximum matching of any graph."""
