"""The XML parts of a workbook's zip, each read as a stream of elements in bounded memory.

Namespaces are ignored: they are all that tells the tags of Strict Open XML from the usual ones.
"""

import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from tgstore.errors import InputError
from tgstore.readers.files.input_file import InputFile
from tgstore.readers.files.streams import damaged, reporting_damage
from tgstore.readers.limits import LONGEST_LINE

_STEP = 1 << 15


class Link(NamedTuple):
    kind: str
    part: str


@lru_cache(256)
def bare(tag: str) -> str:
    """A tag, or the name of an attribute, without its namespace."""
    return tag.rpartition("}")[2]


def too_long(file: str) -> InputError:
    return InputError(
        f"has a cell or a row longer than the limit of {LONGEST_LINE >> 20} MiB; shorten it", file
    )


class Parts:
    def __init__(self, file: InputFile) -> None:
        assert file.zip is not None
        self._file, self._zip = file, file.zip
        self._names = {name.lower(): name for name in file.zipped_names}

    @contextmanager
    def reporting_damage(self) -> Iterator[None]:
        """Also for an attribute that is missing, or a number that is none."""
        try:
            with reporting_damage(self._file.name):
                yield
        except (ParseError, ValueError, LookupError, OverflowError, RuntimeError) as error:
            raise damaged(self._file.name, ascii(str(error)[:200])) from None

    def links(self, part: str) -> dict[str, Link]:
        """The parts that one refers to, by the id of each reference."""
        folder, name = posixpath.split(part)
        listing = f"{folder}/_rels/{name}.rels"
        links = {}
        for link in (
            self.elements(listing, "Relationship") if listing.lower() in self._names else ()
        ):
            path = posixpath.join("/", folder, unquote(link.get("Target", "")))
            kind = posixpath.basename(link.attrib["Type"])
            links[link.attrib["Id"]] = Link(kind, posixpath.normpath(path).lstrip("/"))
        return links

    def elements(self, part: str, *tags: str, within: str | None = None) -> Iterator[Element]:
        """Each element with one of `tags`, whole; if `within` is given, only that tag's own."""
        builder = TreeBuilder()
        top = builder.start("", {})  # through which the tree is seen, and pruned, as it grows
        parser, pending = XMLParser(target=builder), 0
        with self._zip.open(self._names[part.lower()]) as stream:
            has_ended = False
            while not has_ended:
                data = stream.read(_STEP)
                if not len(top) and b"<!ENTITY" in data:
                    raise ValueError("a workbook declares no entities")
                parser.feed(data)
                pending += len(data)
                if has_ended := not data:
                    parser.close()
                for parent, element in _take_finished(top, tags, has_ended):
                    pending = 0
                    if bare(element.tag) in tags and within in (None, bare(parent.tag)):
                        yield element
                if pending > LONGEST_LINE:
                    raise too_long(self._file.name)


def _take_finished(
    parent: Element, whole: tuple[str, ...], has_ended: bool
) -> Iterator[tuple[Element, Element]]:
    """Remove and yield what has ended, with its parent. A last child may still be growing."""
    growing = None if has_ended or not len(parent) else parent[-1]
    for child in parent:
        if len(child) and bare(child.tag) not in whole:
            yield from _take_finished(child, whole, child is not growing)
        if child is not growing:
            yield parent, child
    del parent[: len(parent) - (growing is not None)]
