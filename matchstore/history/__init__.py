"""Reads of recorded effects. They need no engine."""
