"""Chunks of contacts to sorted rotations to encoded sections."""
