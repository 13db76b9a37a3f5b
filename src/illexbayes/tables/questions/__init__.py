"""Tables that are well formed, but may not mean what the model takes them to mean."""
