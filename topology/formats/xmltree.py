"""XML, parsed so that a file can neither expand entities nor nest without end."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from topology.formats.errors import InputError
from topology.formats.text import MAX_DEPTH, TOO_DEEP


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
    parser = expat.ParserCreate()
    parser.buffer_text = True
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    stack = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        if len(stack) > MAX_DEPTH:
            raise InputError(TOO_DEEP, element.line)
        stack[-1].children.append(element)
        stack.append(element)

    def refuse(*_: object) -> NoReturn:
        raise InputError(
            "XML entities and DTD declarations are refused; remove the DOCTYPE",
            parser.CurrentLineNumber + skipped,
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda piece: stack[-1].pieces.append(piece)
    # A default in an attribute list is copied to every element, so it too could fill the memory.
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"the XML is broken: {expat.ErrorString(error.code)}"
        raise InputError(cause, error.lineno + skipped) from None
    return stack[0].children[0]
