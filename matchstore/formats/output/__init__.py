"""Writes exports in formats that can be read back."""
