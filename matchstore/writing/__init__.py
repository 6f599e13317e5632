"""Durable writes: queueing, group commit and appending to the log. Start at `writer.py`."""
