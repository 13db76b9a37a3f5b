"""From headings to a plan of which cells fill which column."""
