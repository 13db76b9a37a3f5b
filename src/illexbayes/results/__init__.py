"""A fit's draws, their summaries and their checks."""
