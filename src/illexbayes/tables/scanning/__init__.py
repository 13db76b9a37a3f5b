"""One pass over the rows, giving checked columns."""
