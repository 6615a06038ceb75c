"""Sorting and spooling of more rows than fit in RAM."""
