"""A folder of stores that answers as one: its manifest, and its parts once they are open."""
