"""CSV and other text with one row on each line."""
