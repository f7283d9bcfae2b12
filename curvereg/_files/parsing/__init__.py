"""From the cells of a table to its layout, numbers and times."""
