"""A graph in memory, and the steps from a request to its events. `Matcher` needs no more."""
