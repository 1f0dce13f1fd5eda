"""XML, parsed so that a file can neither expand entities nor nest without end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from topology.formats.errors import InputError
from topology.formats.limits import MAX_DEPTH, MAX_ELEMENTS, TOO_DEEP, Quota


@dataclass
class Element:
    """Unlike ElementTree's, it knows its line, and its tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, *tags: str) -> list[Element]:
        """The elements at the end of this path of tags, where * is any tag."""
        found = [self]
        for tag in tags:
            found = [child for one in found for child in one.children if tag in (child.tag, "*")]
        return found

    def text_of(self, *tags: str) -> str | None:
        return next((element.text for element in self.all(*tags)), None)


def parse_xml(text: str) -> Element:
    """The root element. Raises `InputError`, with the line."""
    stack = [Element("", {}, 0)]
    quota = Quota(MAX_ELEMENTS, "XML elements")

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        quota.take(1, line)
        element = Element(tag, attributes, line)
        stack[-1].children.append(element)
        stack.append(element)

    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    scan_xml(body, start, lambda _: stack.pop(), lambda s: stack[-1].pieces.append(s), skipped)
    return stack[0].children[0]


def scan_xml(
    xml: str | bytes,
    start: Callable[[str, dict[str, str], int], object],
    end: Callable[[str], object],
    text: Callable[[str], object],
    skipped: int = 0,
) -> None:
    """Calls `start` with each tag, its attributes and its line. `skipped` lines came before."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    depth = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise InputError(TOO_DEEP, parser.CurrentLineNumber + skipped)
        start(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)

    def leave(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag.rpartition(":")[2])

    def refuse(*_: object) -> NoReturn:
        raise InputError(
            "XML entities and DTD declarations are refused; remove the DOCTYPE",
            parser.CurrentLineNumber + skipped,
        )

    parser.StartElementHandler = enter
    parser.EndElementHandler = leave
    parser.CharacterDataHandler = text
    # A default in an attribute list is copied to every element, so it too could fill the memory.
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(xml, True)
    except expat.ExpatError as error:
        cause = f"the XML is broken: {expat.ErrorString(error.code)}"
        raise InputError(cause, error.lineno + skipped) from None
