"""Arrays, lists, rows, data frames and Arrow data that the caller holds."""
