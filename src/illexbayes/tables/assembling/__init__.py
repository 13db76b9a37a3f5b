"""From checked columns to a table."""
