"""Results in the forms of other libraries."""
