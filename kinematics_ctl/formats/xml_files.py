"""Reads XML within fixed limits, into elements that know their place in the file."""

import math
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.text import MAX_TEXT_BYTES

MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 500_000
MAX_ENTITY_EXPANSION = 2**20

_DECLARATION = re.compile(r"\A([\s\ufeff]*)<\?xml\s[^>]*\?>")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)", re.IGNORECASE)


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    children: list["Element"] = field(default_factory=list)
    chunks: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.chunks).strip()

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def error(self, problem: object) -> DescriptionError:
        return DescriptionError(f"{self.place}: {problem}")

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element":
        """The first child with `tag`. An empty element stands in for one that is absent."""
        return next(iter(self.all(tag)), None) or Element(tag, {}, self.source, self.line)

    def get(self, attribute: str) -> str:
        """The value without padding. It is empty if the attribute is absent."""
        return self.attributes.get(attribute, "").strip()

    def require(self, attribute: str) -> str:
        if not self.get(attribute):
            raise self.error(f'<{self.tag} {attribute}="..."> is missing. Add it.')
        return self.get(attribute)

    def numbers(self, attribute: str, count: int, default: tuple[float, ...] | None = None) -> tuple[float, ...]:
        """`count` finite numbers. Without a default, the attribute must be there."""
        if default is not None and not self.get(attribute):
            return default
        values = self._parse(attribute, self.require(attribute), count)
        if not all(map(math.isfinite, values)):
            raise self.error(f'<{self.tag} {attribute}="{self.get(attribute):.80}"> is infinite. Give finite numbers.')
        return values

    def number(self, attribute: str, default: float | None = None) -> float:
        return self.numbers(attribute, 1, None if default is None else (default,))[0]

    def bound(self, attribute: str, default: float) -> float:
        """One number, which may be infinite."""
        return self._parse(attribute, self.get(attribute), 1)[0] if self.get(attribute) else default

    def _parse(self, attribute: str, text: str, count: int) -> tuple[float, ...]:
        words = text.split()
        if len(words) == count and all(map(_NUMBER.fullmatch, words)):
            return tuple(map(float, words))
        cure = f"Give {count} numbers with spaces between them." if count > 1 else "Give one number."
        if "," in text:
            cure = f"It has a comma, which may be a decimal comma or a separator. Write decimals with a point. {cure}"
        elif "$" in text:
            cure = "It is a xacro expression, but the file does not declare xmlns:xacro. Add that to <robot>."
        raise self.error(f'<{self.tag} {attribute}="{text:.80}"> cannot be read. {cure}')


def without_declaration(text: str) -> str:
    """Decoded text must not name an encoding, and parsers refuse padding before a declaration. Lines stay in place."""
    return _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text).lstrip("\ufeff")


def parse_xml(text: str, source: str) -> Element:
    """The root element. Prefixes stay part of the names, and need not be declared."""
    if len(text) > MAX_TEXT_BYTES:
        raise DescriptionError(f"{source} is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB.")
    try:
        return _Builder(without_declaration(text), source).build()
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code) if text.strip() else "it is empty"
        raise DescriptionError(f"{source}, line {error.lineno}: not well-formed XML ({problem}).") from None
    except UnicodeError:
        raise DescriptionError(f"{source} holds characters that are not valid Unicode. Save it as UTF-8.") from None


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self._text, self._source, self._count = text, source, 0
        self._open = [Element("", {}, source, 0)]
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.CharacterDataHandler = lambda chunk: self._open[-1].chunks.append(chunk)
        self._parser.EntityDeclHandler = self._declare_entity

    def build(self) -> Element:
        self._parser.Parse(self._text, True)
        return self._open[0].children[0]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._count += 1
        if len(self._open) > MAX_XML_DEPTH:
            raise self._error(f"elements are nested deeper than the limit of {MAX_XML_DEPTH} levels.")
        if self._count > MAX_XML_ELEMENTS:
            raise self._error(f"there are more elements than the limit of {MAX_XML_ELEMENTS:,}.")
        element = Element(tag, attributes, self._source, self._parser.CurrentLineNumber)
        self._open[-1].children.append(element)
        self._open.append(element)

    def _declare_entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if value is None or is_parameter or "&" in value:
            raise self._error(f"the entity {name!r} refers to a file or to other entities. Write its text out.")
        if len(value) * self._text.count("&") > MAX_ENTITY_EXPANSION:
            raise self._error(f"the entity {name!r} may expand past the limit of 1 MiB. Write its text out.")

    def _error(self, problem: str) -> DescriptionError:
        return DescriptionError(f"{self._source}, line {self._parser.CurrentLineNumber}: {problem}")
