"""Parsers for the graph formats that define their own structure."""
