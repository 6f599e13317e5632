"""The values that every layer shares: vertices, times, updates and names."""
