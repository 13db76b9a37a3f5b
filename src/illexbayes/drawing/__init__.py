"""Marks and styles, which the models and the report share."""
