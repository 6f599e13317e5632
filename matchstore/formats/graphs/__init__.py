"""From the formats that declare their own shape to columns of cells."""
