"""Where a store's labels lie. Apart from `front_coding`, which integer vertices never load."""

from tgstore.jit import Bytes, struct


@struct
class Dictionary:
    frozen = True
    stream: Bytes
    stream_size: int
    offsets: Bytes
    offset_width: int
    count: int
