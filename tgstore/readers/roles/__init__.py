"""Which column is the source, the target, a time or an attribute."""
