"""The records of an XML reply, one at a time, whatever its namespaces and envelope."""

from collections.abc import Collection, Generator, Iterator
from functools import partial
from typing import Any

from lxml import etree

from ttp_pipeline.errors import DamagedError, InputError
from ttp_pipeline.sources.tables.containers import Part
from ttp_pipeline.sources.tables.lines import marked_encoding

MAX_XML_BYTES = 2_000_000_000
MAX_RECORD_BYTES = 10_000_000
"""Of XML between the ends of two records, all of which is in memory at once."""
MAX_XML_DEPTH = 256
"""libxml2's own limit, which `huge_tree` would lift."""

Element = Any
"""lxml's, whose stubs allow for bytes in every tag and text."""

_CHUNK_BYTES = 1 << 16
_MOST_NAMES = 10_000


class _LocalNames(dict[str, str]):
    """By tag, the name without its namespace. Looking it up is quicker than cutting it."""

    def __missing__(self, tag: str) -> str:
        if len(self) > _MOST_NAMES:
            self.clear()
        self[tag] = name = tag.rpartition("}")[2]
        return name


LOCAL_NAME = _LocalNames()


def is_xml(part: Part) -> bool:
    """Whether it starts as XML or HTML does."""
    return _start_of(part).startswith("<")


def elements(part: Part, names: Collection[str]) -> Generator[Element]:
    """Each element of these names as it ends, except one inside another. Read it before asking for the next."""
    _require_xml(part)
    parser: Any = etree.XMLPullParser(
        events=("end",),
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=False,
        remove_blank_text=True,
        remove_comments=True,
        remove_pis=True,
    )
    size = size_at_last_record = 0
    holder = None
    try:
        for chunk in _chunks(part):
            if chunk:
                parser.feed(chunk)
            else:
                _refuse_doctype(parser.close(), part.name)
            size += len(chunk)
            element = None
            for _, found in parser.read_events():
                if (parent := found.getparent()) is not holder or holder is None:
                    if _is_within(parent, names):
                        continue
                    _refuse_doctype(found, part.name)
                    holder = parent
                element, size_at_last_record = found, size
                yield element
            if element is not None and holder is not None:
                element.clear()
                del holder[: holder.index(element)]
            _check_size(part.name, size, size - size_at_last_record)
    except etree.XMLSyntaxError as error:
        if "depth" in str(error).lower():
            raise InputError(f"{part.name}: its XML is over {MAX_XML_DEPTH} levels deep, which is the limit.") from None
        raise DamagedError(f"{part.name}: the XML is damaged or cut short ({error.args[0][:200]}).") from None


def child(element: Element, *names: str) -> Element | None:
    """The first child that has one of these names."""
    return next((each for each in element if LOCAL_NAME[each.tag] in names), None)


def descendants(element: Element, *names: str) -> Iterator[Element]:
    """Those that have one of these names, at any depth and in the order of the text."""
    found: Iterator[Element] = element.iterdescendants(*(f"{{*}}{name}" for name in names))
    return found


def first_text(element: Element, *names: str) -> str | None:
    """The first text in a descendant of one of these names. Of a text in several languages, it is the first's."""
    texts = (text.strip() for found in descendants(element, *names) for text in found.itertext())
    return next(filter(None, texts), None)


def _chunks(part: Part) -> Iterator[bytes]:
    """The last is empty."""
    with part.open() as stream:
        # XML allows nothing before its declaration, and servers' templates put blank lines there.
        yield stream.read(_CHUNK_BYTES).lstrip()
        yield from iter(partial(stream.read, _CHUNK_BYTES), b"")
    yield b""


def _is_within(element: Element | None, names: Collection[str]) -> bool:
    while element is not None and LOCAL_NAME[element.tag] not in names:
        element = element.getparent()
    return element is not None


def _start_of(part: Part) -> str:
    head = part.head(_CHUNK_BYTES)
    return head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")


def _require_xml(part: Part) -> None:
    start = _start_of(part).lower()
    if not start:
        raise DamagedError(f"{part.name}: it is blank.")
    if "<html" in start[:1000] or start.startswith("<!doctype html"):
        raise DamagedError(f"{part.name}: this is a web page, perhaps a server's error or sign-in page.")
    if not start.startswith("<"):
        raise DamagedError(f"{part.name}: this is not XML, so it is not DATEX II.")
    if "<!doctype" in start:
        raise _doctype_refusal(part.name)


def _refuse_doctype(element: Element, name: str) -> None:
    """For one that lies beyond the text that `_require_xml` sees, or in an encoding that it does not know."""
    if element.getroottree().docinfo.doctype:
        raise _doctype_refusal(name)


def _doctype_refusal(name: str) -> InputError:
    return InputError(f"{name}: it has a DOCTYPE. Entities and outside references are refused, and DATEX II has none.")


def _check_size(name: str, size: int, record_size: int) -> None:
    if size > MAX_XML_BYTES:
        raise InputError(f"{name}: XML is read up to {MAX_XML_BYTES:,} bytes, which is the limit.")
    if record_size > MAX_RECORD_BYTES:
        raise InputError(
            f"{name}: no record of the kind wanted ends within {MAX_RECORD_BYTES:,} bytes, which is the limit. "
            "Is it the right DATEX II publication?"
        )
