"""Snapshots and other caches, audits, and changes to whole sessions."""
