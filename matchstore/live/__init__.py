"""A graph in memory: requests, the ids of its vertices, and an engine. All that Matcher needs."""
