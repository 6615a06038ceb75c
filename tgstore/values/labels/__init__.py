"""The dictionary of a store whose vertices are strings."""
