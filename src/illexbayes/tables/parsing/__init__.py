"""What the text of a cell can mean."""
