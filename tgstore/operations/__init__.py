"""The public calls that write stores or compile kernels."""

from tgstore.resources import spare_address_space

spare_address_space()  # before any of them imports pyarrow
