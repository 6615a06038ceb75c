"""The questions of `tgstore query`, a module for each family."""
