"""Converts columns of cells to packed updates."""
