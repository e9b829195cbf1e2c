"""XML as plain nodes, to any depth. No entity is resolved and nothing is fetched."""

from dataclasses import dataclass, field
from xml.parsers import expat

from ..model.errors import InputError
from .text import Source


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    column: int
    children: list["Element"] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def text(self, *path: str) -> str:
        """The text of the first element along `path`, or nothing."""
        element = self
        for tag in path:
            if not (found := element.all(tag)):
                return ""
            element = found[0]
        return "".join(element.parts).strip()

    def offset(self, source: Source) -> int:
        return source.line_starts[min(self.line, len(source.line_starts)) - 1] + self.column


def parse_xml(source: Source) -> Element:
    """Expat, because libxml2 stops at a depth that a caterpillar tree passes."""
    parser = expat.ParserCreate("utf-8")
    stack = [Element("", {}, 1, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(
            tag.rpartition(":")[2], attributes, parser.CurrentLineNumber, parser.CurrentColumnNumber
        )
        stack[-1].children.append(element)
        stack.append(element)

    def refuse(*_: object) -> None:
        raise InputError(
            f"{source.name}, line {parser.CurrentLineNumber}, column {parser.CurrentColumnNumber + 1}: "
            "the XML uses entities, which are not read, for safety. "
            "Remove the DOCTYPE and write the text out."
        )

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda text: stack[-1].parts.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(source.text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{source.name}, line {error.lineno}, column {error.offset + 1}: the XML is broken "
            f"({expat.ErrorString(error.code)}). Check that it is XML and whole, and write '&' as '&amp;'."
        ) from None
    return stack[0].children[0]
