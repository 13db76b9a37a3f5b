"""TOML and dicts in; a checked spec and its scenarios out."""
