"""Snapshots and other caches, recovery, verification, and operations on whole sessions."""
