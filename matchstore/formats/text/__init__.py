"""Turns bytes into numbered lines, and defines the syntax of names and numbers in them."""
