"""From columns of cells to packed updates."""
