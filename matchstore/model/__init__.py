"""The value types that all layers share: vertices, times, updates, events and settings."""
