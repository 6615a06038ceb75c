"""Sorted labels, front-coded in buckets of 16, and searched where they lie.

Each label drops the prefix that it shares with the one before; the first of a bucket is whole. A
label costs its remaining bytes, about one byte of lengths, and a sixteenth of a packed offset. This
is the plain front coding of Martínez-Prieto et al., "Practical Compressed String Dictionaries",
with both lengths in one byte where they fit. format_spec/values.md gives the layout.
"""

from tgstore.jit import Bytes, Words, entry, inline, jit, on_stack, shortcut, struct
from tgstore.jit.dialect.intrinsics import (
    as_bytes,
    load_word,
    prefetch,
    shift_right,
    store_word,
    trailing_zeros,
    unsigned_below,
    unsigned_min,
)
from tgstore.jit.dialect.objects import Answer
from tgstore.values.labels.dictionary import Dictionary

BUCKET = 16
ESCAPE = 15
LONGEST_VBYTE = 8
MOST_OVERHEAD = 1 + 2 * LONGEST_VBYTE
FEW = 256  # keys that are quicker to decode as they come than to sort
_AHEAD = 12
SLACK = 8  # bytes are copied a word at a time

ABSENT = -1
DAMAGED = -1
UNSORTED = -2
NO_ROOM = -3


@struct
class Cursor:
    """`at` is the next unread byte of a bucket; the rest describes the label read last."""

    at: int
    end: int
    shared: int
    suffix: int
    suffix_length: int


new_cursor = on_stack(Cursor)


@jit
def put_length(out: Bytes, at: int, length: int) -> int:
    """Write what a nibble could not hold of `length`; return the next free offset."""
    if length < ESCAPE:
        return at
    rest = length - ESCAPE
    while rest >= 128:
        out[at] = (rest & 127) | 128
        rest >>= 7
        at += 1
    out[at] = rest
    return at + 1


@inline
def common_prefix(a: Bytes, b: Bytes, most: int) -> int:
    length = 0
    while length + 8 <= most:
        differences = load_word(a, length) ^ load_word(b, length)
        if differences:
            return length + (trailing_zeros(differences) >> 3)
        length += 8
    while length < most and a[length] == b[length]:
        length += 1
    return length


@entry
def encode_labels(text: Bytes, edges: Words, count: int, out: Bytes, starts: Words) -> int:
    """Encode the labels `text[edges[i]:edges[i + 1]]` and return the size.

    `out` needs MOST_OVERHEAD bytes a label more than the text; `starts` gets each bucket's offset.
    """
    at = 0
    for index in range(count):
        label = text + edges[index]
        length = edges[index + 1] - edges[index]
        shared = 0
        if index % BUCKET:
            most = unsigned_min(length, edges[index] - edges[index - 1])
            shared = common_prefix(text + edges[index - 1], label, most)
        else:
            starts[index // BUCKET] = at
        out[at] = unsigned_min(shared, ESCAPE) << 4 | unsigned_min(length - shared, ESCAPE)
        at = put_length(out, put_length(out, at + 1, shared), length - shared)
        for place in range(shared, length):
            out[at] = label[place]
            at += 1
    return at


@inline
def bucket_offset(labels: Dictionary, bucket: int) -> int:
    bit = bucket * labels.offset_width
    word = shift_right(load_word(labels.offsets, bit >> 3), bit & 7)
    return unsigned_min(word & ((1 << labels.offset_width) - 1), labels.stream_size)


@inline
def enter_bucket(labels: Dictionary, cursor: Cursor, bucket: int) -> None:
    cursor.at = bucket_offset(labels, bucket)
    cursor.end = bucket_offset(labels, bucket + 1)


@inline
def prefetch_bucket(labels: Dictionary, key: int) -> None:
    at = bucket_offset(labels, unsigned_min(key, labels.count) // BUCKET)
    prefetch(labels.stream, at)
    prefetch(labels.stream, at + 64)


@jit
def escaped_length(labels: Dictionary, cursor: Cursor) -> int:
    length = ESCAPE
    shift = 0
    byte = 128
    while byte >= 128 and shift < 7 * LONGEST_VBYTE:
        byte = labels.stream[cursor.at]
        cursor.at += 1
        length += (byte & 127) << shift
        shift += 7
    return length


@inline
def read_label(labels: Dictionary, cursor: Cursor) -> bool:
    """False if the label leaves its bucket; the lengths may be read up to 17 bytes beyond it."""
    lengths = labels.stream[cursor.at]
    cursor.at += 1
    cursor.shared = lengths >> 4
    cursor.suffix_length = lengths & 15
    if cursor.shared == ESCAPE:
        cursor.shared = escaped_length(labels, cursor)
    if cursor.suffix_length == ESCAPE:
        cursor.suffix_length = escaped_length(labels, cursor)
    cursor.suffix = cursor.at
    cursor.at += cursor.suffix_length
    return cursor.at <= cursor.end


@entry
def find_label(labels: Dictionary, wanted: Bytes, length: int) -> int:
    """The key of a label. For one that is absent, `~key` of the first label above it."""
    cursor = new_cursor()
    # Find the last bucket whose first label is not above the wanted one.
    low = 0
    high = (labels.count + BUCKET - 1) // BUCKET
    while high - low > 1:
        middle = (low + high) >> 1
        # Whichever way this step goes, the next one's bucket is on its way.
        prefetch(labels.stream, bucket_offset(labels, (low + middle) >> 1))
        prefetch(labels.stream, bucket_offset(labels, (middle + high) >> 1))
        enter_bucket(labels, cursor, middle)
        if not read_label(labels, cursor):
            return ABSENT
        first = labels.stream + cursor.suffix
        same = common_prefix(first, wanted, unsigned_min(cursor.suffix_length, length))
        if same == cursor.suffix_length or (same < length and first[same] < wanted[same]):
            low = middle
        else:
            high = middle
    enter_bucket(labels, cursor, low)
    matched = 0
    stop = unsigned_min((low + 1) * BUCKET, labels.count)
    for key in range(low * BUCKET, stop):
        # Labels rise: one that keeps less than we matched is past the wanted one, and one that
        # keeps more still differs from it at the same byte.
        if not read_label(labels, cursor) or cursor.shared < matched:
            return ~key
        if cursor.shared == matched:
            suffix = labels.stream + cursor.suffix
            most = unsigned_min(cursor.suffix_length, length - matched)
            same = common_prefix(suffix, wanted + matched, most)
            matched += same
            if same == cursor.suffix_length:
                if matched == length:
                    return key
            elif matched == length or suffix[same] > wanted[matched]:
                return ~key
    return ~stop


@entry
def find_labels(labels: Dictionary, text: Bytes, edges: Words, count: int, keys: Words) -> None:
    """The key of each of `text[edges[i]:edges[i + 1]]`, or ABSENT."""
    for index in range(count):
        key = find_label(labels, text + edges[index], edges[index + 1] - edges[index])
        keys[index] = max(key, ABSENT)


@inline
def copy_words(source: Bytes, target: Bytes, length: int) -> None:
    done = 0
    while done < length:
        store_word(target, done, load_word(source, done))
        done += 8


@entry
def decode_labels(
    labels: Dictionary, keys: Words, count: int, ends: Words, out: Bytes, room: int
) -> int:
    """Write the labels of `keys` end to end, and where each ends, which may replace its key.

    Return the size, or UNSORTED, NO_ROOM or DAMAGED. More than FEW keys must rise, and their
    buckets may not overlap, so even damaged bytes give at most FEW times the stream's size.
    """
    for index in range(1, count if count > FEW else 0):
        if keys[index] <= keys[index - 1]:
            return UNSORTED
    for index in range(min(count, _AHEAD)):
        prefetch_bucket(labels, keys[index])
    cursor = new_cursor()
    cursor.end = 0
    size = 0
    previous = 0  # where in `out` the label before `unread` lies
    length = 0
    unread = -1
    for index in range(count):
        key = keys[index]
        if not unsigned_below(key, labels.count):
            return DAMAGED
        if index + _AHEAD < count:
            prefetch_bucket(labels, keys[index + _AHEAD])
        if unread <= key - key % BUCKET or unread > key:
            passed = cursor.end if count > FEW else 0
            enter_bucket(labels, cursor, key // BUCKET)
            if cursor.at < passed:
                return DAMAGED
            unread = key - key % BUCKET
            length = 0
        while unread <= key:
            if not read_label(labels, cursor) or cursor.shared > length:
                return DAMAGED
            length = cursor.shared + cursor.suffix_length
            if size + length + SLACK > room:
                return NO_ROOM
            if previous != size:
                copy_words(out + previous, out + size, cursor.shared)
                previous = size
            target = out + (size + cursor.shared)
            copy_words(labels.stream + cursor.suffix, target, cursor.suffix_length)
            unread += 1
        size = ends[index] = size + length
    return size


@shortcut
def labels_shortcut(
    answer: Answer, labels: Dictionary, keys: Words, count: int, room: Words, size: int
) -> int:
    """Give an array of the labels. `room` has a word for each key, and then `size` bytes."""
    answer.words, answer.text, answer.rows, answer.width = room, as_bytes(room + count), count, 0
    size = decode_labels(labels, keys, count, room, answer.text, size)
    answer.arrays = answer.texts = int(size >= 0)
    return size if size < 0 else DAMAGED  # seen in place of the array if a label is not UTF-8
