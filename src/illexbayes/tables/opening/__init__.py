"""Any file or DataFrame becomes a grid: headings, and batches of cells."""
