"""Listings out, in forms that read back."""
