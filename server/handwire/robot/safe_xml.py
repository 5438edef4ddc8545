"""Reads untrusted XML within bounds: no entities, no other files, and no tree too large to walk."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from handwire.errors import RigError

LARGEST_TEXT = 4 * 2**20
TOO_LARGE = f"over {LARGEST_TEXT // 2**20} MiB, too large for a URDF"
_MOST_ELEMENTS, _DEEPEST = 50_000, 32


def parse_xml(text: str) -> Element:
    """Read elements and attributes. Prefixes stay in the tags, since many URDFs never declare theirs."""
    if len(text) > LARGEST_TEXT:
        raise RigError(TOO_LARGE)
    parser, builder, count, depth = expat.ParserCreate(), TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1, depth + 1
        if count > _MOST_ELEMENTS or depth > _DEEPEST:
            raise RigError(f"not a URDF: over {_MOST_ELEMENTS} elements, or nested over {_DEEPEST} deep")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def check_doctype(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if system or public or has_declarations:
            raise RigError("a URDF needs no DOCTYPE, and entities are never expanded; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = check_doctype
    body = text.lstrip("\ufeff \t\r\n")  # editors leave these before the declaration, where XML forbids them
    try:
        parser.Parse(body.encode(errors="replace").decode(), True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(body))
        raise RigError(
            f"line {line}, column {error.offset + 1}: not XML: {expat.ErrorString(error.code)}"
        ) from None
    return builder.close()
