"""Results in the forms of other libraries."""

from tgstore.resources import spare_address_space

spare_address_space()  # before any of them imports pyarrow
