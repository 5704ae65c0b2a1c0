"""Where each element of an XML text starts and ends, so that it can be edited without rewriting the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

_START_TAG = re.compile(rb"""<([^\s/>]+)(?:[^>"']|"[^"]*"|'[^']*')*>""")


@dataclass(eq=False)
class Element:
    """Positions count bytes of UTF-8. An element written `<a/>` has content_start == content_end == end."""

    namespace: str
    name: str
    tag: str  # as written, with any prefix
    attributes: dict[str, str]
    start: int
    content_start: int
    content_end: int = 0
    end: int = 0
    content: list[Element | str] = field(default_factory=list)

    @property
    def children(self) -> list[Element]:
        return [item for item in self.content if isinstance(item, Element)]

    def child(self, name: str) -> Element | None:
        return next((child for child in self.children if child.name == name), None)

    def text(self) -> str:
        return "".join(item for item in self.walk() if isinstance(item, str))

    def walk(self) -> Iterator[Element | str]:
        """All that is inside, in the order of the text."""
        waiting = self.content[::-1]
        while waiting:
            item = waiting.pop()
            yield item
            if isinstance(item, Element):
                waiting += item.content[::-1]


def outline(document: bytes) -> Element:
    """The root element of well-formed XML in UTF-8 that declares no entities, as every loaded model is."""
    parser = expat.ParserCreate("utf-8", namespace_separator=" ")
    parser.buffer_text = True
    path = [Element("", "", "", {}, 0, 0)]

    def enter(qualified_name: str, attributes: dict[str, str]) -> None:
        tag = _START_TAG.match(document, parser.CurrentByteIndex)
        assert tag is not None
        namespace, _, name = qualified_name.rpartition(" ")
        element = Element(namespace, name, tag[1].decode(), attributes, tag.start(), tag.end())
        path[-1].content.append(element)
        path.append(element)

    def leave(_: str) -> None:
        element = path.pop()
        if document.endswith(b"/>", 0, element.content_start):
            element.content_end = element.end = element.content_start
        else:
            element.content_end = parser.CurrentByteIndex
            element.end = document.index(b">", element.content_end) + 1

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.CharacterDataHandler = lambda text: path[-1].content.append(text)
    parser.Parse(document, True)
    return path[0].children[0]
