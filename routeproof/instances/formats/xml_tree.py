"""XML as a small tree whose elements know their lines. Entities and deep nesting are refused as they are met."""

from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from routeproof.instances.formats import limits
from routeproof.instances.formats.cells import Cell
from routeproof.instances.formats.source import Source
from routeproof.support.errors import InputError


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    place: str
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def cell(self) -> Cell:
        return Cell("".join(self.only().pieces).strip(), self.place)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place)

    def only(self, *tags: str) -> "Element":
        """The element itself, if it has no children but these."""
        for child in self.children:
            if child.tag not in tags:
                raise child.error(f"<{child.tag[:60]}> in <{self.tag}> is not supported.")
        return self

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def find(self, tag: str) -> "Element | None":
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].error(f"more than one <{tag}> in <{self.tag}> is not supported.")
        return found[0] if found else None

    def need(self, tag: str) -> "Element":
        if (found := self.find(tag)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>.")
        return found

    def value(self, tag: str) -> Cell | None:
        return found.cell if (found := self.find(tag)) else None

    def attribute(self, name: str) -> Cell:
        if name not in self.attributes:
            raise self.error(f'<{self.tag}> has no attribute "{name}".')
        return Cell(self.attributes[name].strip(), self.place)


def read_tree(source: Source) -> Element:
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    open_elements, count = [Element("", {}, "")], 0

    def here() -> str:
        return f"line {parser.CurrentLineNumber}, column {parser.CurrentColumnNumber + 1}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(open_elements) > limits.NESTING:
            raise InputError(f"elements are nested more than {limits.NESTING} deep, which is the limit.", here())
        if count > limits.ELEMENTS:
            raise InputError(f"there are more than {limits.ELEMENTS:,} elements, which is the limit.", here())
        siblings = open_elements[-1].children
        siblings.append(Element(tag, attributes, here()))
        limits.require_places(len(siblings), siblings[-1].place)
        open_elements.append(siblings[-1])

    def refuse_doctype(*_: object) -> NoReturn:
        raise InputError("a DOCTYPE is not allowed, because it can declare entities.", here())

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].pieces.append(text)
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        fed = 0
        for text in source.texts():
            fed += len(block := (text if fed else text.lstrip()).encode())
            parser.Parse(block)
            if fed - parser.CurrentByteIndex > limits.LINE_LETTERS:  # Each block would have it parsed anew.
                raise InputError(f"a tag has more than {limits.LINE_LETTERS:,} characters, which is the limit.", here())
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        place = f"line {error.lineno}, column {error.offset + 1}"
        raise InputError(f"not valid XML: {expat.ErrorString(error.code)}.", place) from None
    return open_elements[0].children[0]
