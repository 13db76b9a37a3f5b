"""Any file or DataFrame becomes a raw: headings, and batches of cells."""
