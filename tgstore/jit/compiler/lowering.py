"""LLVM code for each of `intrinsics`. All of it is portable, or has a portable twin."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba.core.registry import cpu_target

from tgstore.jit.compiler.emitting import BIT, BYTE, HALF, POINTER, WORD, call_c, element, within
from tgstore.jit.compiler.guarding import foresee, loadable, storable

_LINE, _EIGHT = ir.VectorType(BYTE, 64), ir.VectorType(WORD, 8)


def popcount(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


def trailing_zeros(builder: Any, word: Any) -> Any:
    return builder.cttz(word, BIT(0))


def leading_zeros(builder: Any, word: Any) -> Any:
    return builder.ctlz(word, BIT(0))


def shift_right(builder: Any, word: Any, bits: Any) -> Any:
    return builder.lshr(word, builder.and_(bits, WORD(63)))


def unsigned_min(builder: Any, a: Any, b: Any) -> Any:
    return call_c(builder, "llvm.umin.i64", WORD, a, b)


def unsigned_below(builder: Any, a: Any, b: Any) -> Any:
    return builder.icmp_unsigned("<", a, b)


def wrapping_add(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


def wrapping_subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.sub(a, b)


def wrapping_multiply(builder: Any, a: Any, b: Any) -> Any:
    return builder.mul(a, b)


def saturating_add(builder: Any, a: Any, b: Any) -> Any:
    return call_c(builder, "llvm.sadd.sat.i64", WORD, a, b)


def choose(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    chosen = builder.select(condition, if_true, if_false)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


def load_word(builder: Any, data: Any, offset: Any) -> Any:
    place = loadable(builder, data, element(builder, data, offset, WORD), 8)
    return within(builder.load(place, align=1))


def _load_line(builder: Any, data: Any, offset: Any) -> Any:
    return builder.load(loadable(builder, data, element(builder, data, offset, _LINE), 64), align=1)


def store_word(builder: Any, data: Any, offset: Any, word: Any) -> None:
    place = storable(builder, data, element(builder, data, offset, WORD), 8)
    within(builder.store(word, place, align=1))


def prefetch(builder: Any, data: Any, offset: Any) -> None:
    for_reading, keep_in_all_caches, is_data = HALF(0), HALF(3), HALF(1)
    place = builder.gep(data, [offset])
    foresee(builder, place)
    call_c(
        builder, "llvm.prefetch.p0", ir.VoidType(), place, for_reading, keep_in_all_caches, is_data
    )


def as_bytes(builder: Any, words: Any) -> Any:
    return words


def next_line(builder: Any, words: Any) -> Any:
    return builder.gep(words, [builder.and_(builder.neg(builder.ptrtoint(words, WORD)), WORD(56))])


def words_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, POINTER)


def address_in(builder: Any, data: Any) -> Any:
    return builder.ptrtoint(data, WORD)


def _features() -> list[str]:
    return cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def _has_fast_pext() -> bool:
    cpu = cpu_target.target_context.codegen().magic_tuple()[1]
    # These processors run PEXT in microcode, slower than the twin.
    return "+bmi2" in _features() and cpu not in ("bdver4", "znver1", "znver2")


def join_septets(builder: Any, word: Any) -> Any:
    if _has_fast_pext():
        return call_c(builder, "llvm.x86.bmi.pext.64", WORD, word, WORD(0x7F7F7F7F7F7F7F7F))
    for lane, low in ((8, 0x007F007F007F007F), (16, 0x00003FFF00003FFF), (32, 0x0FFFFFFF)):
        high = builder.lshr(builder.and_(word, WORD(low << lane)), WORD(lane // 8))
        word = builder.or_(builder.and_(word, WORD(low)), high)
    return word


def select_bit(builder: Any, word: Any, rank: Any) -> Any:
    if _has_fast_pext():
        bit = builder.shl(WORD(1), builder.and_(rank, WORD(63)))
        return trailing_zeros(builder, call_c(builder, "llvm.x86.bmi.pdep.64", WORD, bit, word))
    index = WORD(0)
    for half in (32, 16, 8, 4, 2, 1):
        below = builder.ctpop(builder.and_(builder.lshr(word, index), WORD((1 << half) - 1)))
        beyond = builder.icmp_unsigned(">=", rank, below)
        index = builder.select(beyond, builder.add(index, WORD(half)), index)
        rank = builder.select(beyond, builder.sub(rank, below), rank)
    return index


def _broadcast(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_LINE(None), builder.trunc(word, BYTE), HALF(0))
    return builder.shuffle_vector(first, _LINE(None), ir.VectorType(HALF, 64)(None))


def bytes_in_range(builder: Any, data: Any, offset: Any, mask: Any, low: Any, high: Any) -> Any:
    line = _load_line(builder, data, offset)
    line = builder.and_(line, _broadcast(builder, mask))
    above = builder.icmp_unsigned(">=", line, _broadcast(builder, low))
    below = builder.icmp_unsigned("<=", line, _broadcast(builder, high))
    return builder.bitcast(builder.and_(above, below), WORD)


def sum_septets(builder: Any, data: Any, offset: Any, chosen: Any) -> Any:
    line = _load_line(builder, data, offset)
    line = builder.and_(line, _broadcast(builder, WORD(127)))
    line = builder.select(builder.bitcast(chosen, ir.VectorType(BIT, 64)), line, _LINE(None))
    if "+avx512bw" in _features():
        sums = call_c(builder, "llvm.x86.avx512.psad.bw.512", _EIGHT, line, _LINE(None))
        return call_c(builder, "llvm.vector.reduce.add.v8i64", WORD, sums)
    # Two septets add up within a byte, and all of them within 16 bits.
    low, high = (
        builder.shuffle_vector(line, line, ir.VectorType(HALF, 32)(list(range(first, first + 32))))
        for first in (0, 32)
    )
    sums = builder.zext(builder.add(low, high), ir.VectorType(ir.IntType(16), 32))
    return builder.zext(
        call_c(builder, "llvm.vector.reduce.add.v32i16", ir.IntType(16), sums), WORD
    )


def _eight_of(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_EIGHT(None), word, HALF(0))
    return builder.shuffle_vector(first, _EIGHT(None), ir.VectorType(HALF, 8)(None))


def _load_eight(builder: Any, words: Any) -> Any:
    place = loadable(builder, words, element(builder, words, WORD(0), _EIGHT), 64)
    return within(builder.load(place, align=8))


def _store_eight(builder: Any, values: Any, words: Any) -> None:
    place = storable(builder, words, element(builder, words, WORD(0), _EIGHT), 64)
    within(builder.store(values, place, align=8))


def unpack_eight(builder: Any, data: Any, bit: Any, width: Any, out: Any) -> None:
    _store_eight(builder, _eight_fields(builder, data, bit, width, WORD(0x0706050403020100)), out)


def spread_eight(builder: Any, data: Any, bit: Any, width: Any, present: Any, out: Any) -> None:
    # One product gives each bit a byte of its own, and a second adds up the bytes below each.
    apart = builder.mul(builder.and_(present, WORD(127)), WORD(0x0002040810204081))
    indexes = builder.mul(builder.and_(apart, WORD(0x0101010101010101)), WORD(0x0101010101010100))
    lanes = builder.bitcast(builder.trunc(present, BYTE), ir.VectorType(BIT, 8))
    fields = _eight_fields(builder, data, bit, width, indexes)
    _store_eight(builder, builder.select(lanes, fields, _EIGHT(None)), out)


def _shuffled(builder: Any, first: Any, second: Any, places: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(HALF, len(places))(list(places)))


def _eight_fields(builder: Any, data: Any, bit: Any, width: Any, indexes: Any) -> Any:
    """Each byte of `indexes` is a field's, and at most one more than the byte below it."""
    first, shift = builder.ashr(bit, WORD(3)), builder.and_(bit, WORD(7))
    # Small factors let the processor multiply halves of words.
    factor, each = builder.and_(width, WORD(63)), builder.bitcast(indexes, ir.VectorType(BYTE, 8))
    bits = builder.mul(_eight_of(builder, factor), builder.zext(each, _EIGHT))
    bits = builder.add(bits, _eight_of(builder, shift))
    firsts = builder.lshr(bits, _EIGHT([3] * 8))

    def first_byte(lane: int) -> Any:
        index = builder.and_(builder.lshr(indexes, WORD(8 * lane)), WORD(255))
        own = builder.add(builder.mul(index, factor), shift)
        return builder.add(first, builder.lshr(own, WORD(3)))

    if "+avx512vbmi" in _features():
        line, places = _load_line(builder, data, first), _eight_bytes_from(builder, firsts)
        words = call_c(builder, "llvm.x86.avx512.permvar.qi.512", _LINE, line, places)
    elif "+avx2" in _features():
        words = _two_from_each_load(builder, data, map(first_byte, (0, 2, 4, 6)), firsts)
    else:
        words = _EIGHT(None)
        for lane in range(8):
            word = load_word(builder, data, first_byte(lane))
            words = builder.insert_element(words, word, HALF(lane))
    fields = builder.lshr(builder.bitcast(words, _EIGHT), builder.and_(bits, _EIGHT([7] * 8)))
    return builder.and_(fields, _eight_of(builder, builder.not_(builder.shl(WORD(-1), width))))


def _eight_bytes_from(builder: Any, firsts: Any) -> Any:
    """For each lane, the places of the eight bytes from its own first one on."""
    firsts = builder.bitcast(firsts, _LINE)
    repeated = _shuffled(builder, firsts, firsts, [byte & ~7 for byte in range(64)])
    return builder.add(repeated, _LINE(list(range(8)) * 8))


def _two_from_each_load(builder: Any, data: Any, offsets: Any, firsts: Any) -> Any:
    """AVX2 shuffles only within 16 bytes, which is room for two lanes."""
    places = (element(builder, data, offset, ir.VectorType(BYTE, 16)) for offset in offsets)
    loads = [builder.load(loadable(builder, data, place, 16), align=1) for place in places]
    within_load = builder.sub(firsts, _shuffled(builder, firsts, firsts, [0, 0, 2, 2, 4, 4, 6, 6]))
    wanted, halves = _eight_bytes_from(builder, within_load), []
    for half in range(2):
        given = _shuffled(builder, loads[2 * half], loads[2 * half + 1], range(32))
        own = _shuffled(builder, wanted, wanted, range(32 * half, 32 * half + 32))
        halves.append(call_c(builder, "llvm.x86.avx2.pshuf.b", given.type, given, own))
    return _shuffled(builder, halves[0], halves[1], range(64))


def accumulate_eight(builder: Any, values: Any, base: Any, factor: Any) -> Any:
    sums = scaled = builder.mul(_load_eight(builder, values), _eight_of(builder, factor))
    for distance in (1, 2, 4):
        earlier = ir.VectorType(HALF, 8)([8] * distance + list(range(8 - distance)))
        sums = builder.add(sums, builder.shuffle_vector(sums, _EIGHT(None), earlier))
    _store_eight(builder, builder.add(builder.sub(sums, scaled), _eight_of(builder, base)), values)
    return builder.add(base, builder.extract_element(sums, HALF(7)))


def scale_eight(builder: Any, codes: Any, factor: Any, bases: Any, for_zero: Any) -> None:
    given = _load_eight(builder, codes)
    scaled = builder.mul(builder.sub(given, _EIGHT([1] * 8)), _eight_of(builder, factor))
    is_zero = builder.icmp_signed("==", given, _EIGHT(None))
    values = builder.add(_load_eight(builder, bases), scaled)
    _store_eight(builder, builder.select(is_zero, _eight_of(builder, for_zero), values), codes)


def _compare_eight(relation: str, builder: Any, values: Any, word: Any) -> Any:
    passing = builder.icmp_signed(relation, _load_eight(builder, values), _eight_of(builder, word))
    return builder.zext(builder.bitcast(passing, BYTE), WORD)


eight_at_least, eight_equal = partial(_compare_eight, ">="), partial(_compare_eight, "==")


def float_from_bits(builder: Any, word: Any) -> Any:
    return builder.bitcast(word, ir.DoubleType())


def bits_from_float(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, WORD)
