"""From a posed model to draws: the PyMC model, its tape, and nutpie."""
