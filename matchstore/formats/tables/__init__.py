"""From delimited lines or a DataFrame to columns of cells."""
