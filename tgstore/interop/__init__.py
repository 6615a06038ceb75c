"""Results in the forms of other libraries."""

from tgstore.resources import spare_address_space

# Whichever call or command leads tgstore to import pyarrow, it imports this package first.
spare_address_space()
