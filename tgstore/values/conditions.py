"""The condition of a view, checked against a store's attributes and tested on every contact."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import partial, reduce
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tgstore.succinct.arrays import STEP
from tgstore.succinct.subset import add_members, empty_words
from tgstore.threads import in_turn, threads_for
from tgstore.values.attributes import ROW
from tgstore.values.attributes.arrow import to_arrow
from tgstore.values.attributes.blocks import Block
from tgstore.values.attributes.types import TEXT, stored_dtype, time_of
from tgstore.values.contact_columns import TERMS
from tgstore.values.times import TimeType
from tgstore.values.times.instants import bounds

Test = Callable[[dict[str, Block]], np.ndarray]
"""From the same rows of some attributes to a bool for each row."""
Scan = Callable[[list[str]], Iterable[tuple[int, Callable[[], dict[str, Block]]]]]
"""As `Attributes.scan`."""
Find = Callable[[str, Any, bool, int | None], np.ndarray | None]
"""As `Attributes.find`."""


class VertexTypes(dict[str, str]):
    """The types of vertex attributes, which a refusal must tell from those of contacts."""


def settled(condition: Any) -> Any:
    """An expression, or a dict of lists of plain values, which the caller can no longer change."""
    if isinstance(condition, pc.Expression):
        return condition
    if not isinstance(condition, Mapping):
        raise TypeError(
            'where takes a mapping such as {"kind": ["call", "text"]}, or an expression such as '
            f'pyarrow.compute.field("weight") > 2, not {type(condition).__name__}'
        )
    return {name: _listed(values) for name, values in condition.items()}


def matching_words(
    types: dict[str, str],
    scan: Scan,
    count: int,
    condition: Any,
    find: Find | None = None,
    threads: int | None = None,
) -> np.ndarray:
    """The words of a `Subset` of `count` rows. `condition` is `settled`, and not empty."""
    if isinstance(condition, pc.Expression):
        return _scanned(scan, count, threads, *_expression_test(types, condition))
    wanted = {
        name: _wanted(name, attribute_type(types, name), condition[name]) for name in condition
    }
    found = []
    for name, (values, takes_nulls) in wanted.items():
        words = find(name, values, takes_nulls, threads) if find else None
        if words is None:
            words = _scanned(scan, count, threads, [name], _values_test(name, values, takes_nulls))
        found.append(words)
    return reduce(np.bitwise_and, found)


def _scanned(
    scan: Scan, count: int, threads: int | None, names: list[str], test: Test
) -> np.ndarray:
    words, threads = empty_words(count), threads_for(count // STEP, threads)
    for first, chosen in in_turn(lambda chunk: (chunk[0], test(chunk[1]())), scan(names), threads):
        add_members(words, first, chosen)
    return words


def attribute_type(types: dict[str, str], name: Any) -> str:
    if name in types:
        return types[name]
    if isinstance(types, VertexTypes):
        mend = "" if types else ", as it was built without vertex_table="
        raise ValueError(f"there is no vertex attribute {name!r}; {_offered(types)}{mend}")
    if name in TERMS:
        mend = "choose vertices and times in the query itself"
    else:
        option = "row_numbers=True" if name == ROW else f"attributes=[{name!r}]"
        mend = f"a store keeps it if built with {option}"
    raise ValueError(f"there is no attribute {name!r}; {_offered(types)}, and {mend}")


def _offered(types: dict[str, str]) -> str:
    return f"the store has {', '.join(map(repr, types)) or 'none'}"


def _listed(values: Any) -> list[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind not in "mM":
        values = values.tolist()
    values = _plain(values)
    is_one = isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable)
    return [values] if is_one else [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    if isinstance(value, pa.Scalar):
        return value.as_py()
    return value.item() if isinstance(value, np.generic) and value.dtype.kind not in "mM" else value


def _wanted(name: str, type_name: str, values: list[Any]) -> tuple[Any, bool]:
    """A list of texts, or an array as a `Block` has it; and whether a null is wanted too."""
    given = [value for value in values if value is not None]
    takes_nulls, dtype = len(given) < len(values), stored_dtype(type_name)
    if time := time_of(type_name):
        numbers = [_as_ticks(name, time, value) for value in given]
    else:
        for value in given:
            _check_type(name, type_name, value)
        if type_name == TEXT:
            return given, takes_nulls
        numbers = [(_as_float if dtype.kind == "f" else _as_integer)(v, dtype) for v in given]
    return np.array([number for number in numbers if number is not None], dtype), takes_nulls


def _values_test(name: str, values: Any, takes_nulls: bool) -> Test:
    is_given = partial(_is_among_numbers, values)
    if isinstance(values, list):
        texts = [value.encode(errors="surrogatepass") for value in values]
        wanted = Block(np.array([len(text) for text in texts], np.int64), None, b"".join(texts))
        is_given = partial(_is_among_texts, to_arrow(wanted, TEXT))

    def test(blocks: dict[str, Block]) -> np.ndarray:
        found, valid = is_given(blocks[name]), blocks[name].valid
        return found if valid is None else np.where(valid, found, takes_nulls)

    return test


def _as_ticks(name: str, time: TimeType, value: Any) -> int | None:
    """None if it falls between two ticks."""
    try:
        at, after = bounds(time, value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"the attribute {name!r} holds {time.describe()}: {error}") from None
    return at if at < after else None


def _check_type(name: str, type_name: str, value: Any) -> None:
    if type_name == TEXT:
        holds, fits = "text", isinstance(value, str)
    elif type_name == "bool":
        holds, fits = "True and False", isinstance(value, bool)
    else:
        holds = f"numbers ({type_name})"
        fits = isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)
    if not fits:
        raise TypeError(
            f"the attribute {name!r} holds {holds}, so it cannot equal "
            f"the {type(value).__name__} {repr(value)[:80]}"
        )


def _as_integer(value: Any, dtype: np.dtype) -> int | None:
    """None if no value of the type equals it."""
    limits = np.iinfo(dtype)
    is_held = value == value and limits.min <= value <= limits.max and value == int(value)
    return int(value) if is_held else None


def _as_float(value: Any, dtype: np.dtype) -> Any:
    """The same. A narrow float also answers to the decimal that it is printed as, such as 0.1."""
    try:
        with np.errstate(over="ignore"):
            nearest = dtype.type(float(value))
    except OverflowError:
        return None
    is_printed_so = isinstance(value, float) and float(str(nearest)) == value
    return nearest if math.isnan(nearest) or float(nearest) == value or is_printed_so else None


def _is_among_numbers(numbers: np.ndarray, block: Block) -> np.ndarray:
    found = np.isin(block.stored, numbers, kind="sort")
    return found | np.isnan(block.stored) if np.isnan(numbers).any() else found


def _is_among_texts(texts: Any, block: Block) -> np.ndarray:
    return _are_true(pc.is_in(to_arrow(block, TEXT), texts))


def _expression_test(types: dict[str, str], expression: Any) -> tuple[list[str], Test]:
    def test(blocks: dict[str, Block]) -> np.ndarray:
        return _are_true(_evaluate(expression, types, blocks))

    if re.search(r'(?<!")FieldPath\(\d', str(expression)):
        raise ValueError(f"the expression {expression} gives a field by number; give its name")
    empty = {name: Block(np.empty(0, stored_dtype(kind)), None) for name, kind in types.items()}
    if (kind := _evaluate(expression, types, empty).type) != pa.bool_():
        raise TypeError(f"the expression {expression} gives {kind}, not true or false")
    # Arrow does not tell which fields an expression names, but it fails without one of them.
    names = []
    for name in types:
        try:
            _evaluate(expression, types, {other: empty[other] for other in types if other != name})
        except ValueError:
            names.append(name)
    if not names:
        raise ValueError(f"the expression {expression} names no attribute; {_offered(types)}")
    return names, test


def _evaluate(expression: Any, types: dict[str, str], blocks: dict[str, Block]) -> Any:
    from pyarrow import acero

    table = pa.table({name: to_arrow(block, types[name]) for name, block in blocks.items()})
    steps = [
        acero.Declaration("table_source", acero.TableSourceNodeOptions(table)),
        acero.Declaration("project", acero.ProjectNodeOptions([expression])),
    ]
    try:
        result = acero.Declaration.from_sequence(steps).to_table(use_threads=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        cause = str(error).partition("\n")[0]
        if cause.startswith("No match for FieldRef.Name("):
            attribute_type(types, cause.partition("(")[2].rpartition(") in")[0])
        kind = ValueError if isinstance(error, pa.ArrowInvalid) else TypeError
        held = ", ".join(f"{name!r} ({type_name})" for name, type_name in types.items())
        raise kind(
            f"the expression {expression} cannot be tested on the attributes {held}: {cause}"
        ) from None
    return result.column(0).combine_chunks()


def _are_true(answers: Any) -> np.ndarray:
    """A null is not true."""
    found = np.ones(len(answers), bool)
    for buffer in filter(None, answers.buffers()):
        bits = np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")
        found &= bits[answers.offset :][: len(answers)].view(bool)
    return found
