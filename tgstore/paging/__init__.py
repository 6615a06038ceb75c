"""Memory whose pages must be fetched, or checked, before they are first read."""
