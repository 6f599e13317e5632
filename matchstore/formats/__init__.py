"""Graph files in, as updates, and listings out, in forms that read back."""
