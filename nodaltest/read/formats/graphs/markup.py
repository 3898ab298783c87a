"""XML as a stream of tags, so that a graph too large is refused before the rest is read."""

from collections.abc import Iterable, Iterator
from typing import Any, AnyStr, NamedTuple
from xml.parsers import expat

from nodaltest.errors import DataError, shorten

_LONGEST_ENTITY = 200
_NUMERIC_TYPES = frozenset("byte short int integer long float double bigdecimal biginteger".split())
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class Tag(NamedTuple):
    """An XML element, seen once where it opens and again, with its text, where it closes."""

    opens: bool
    name: str
    attributes: dict[str, str]
    line: int
    text: str = ""

    def required(self, attribute: str) -> str:
        """Return an attribute that the element must have."""
        if attribute not in self.attributes:
            raise DataError(
                f"line {self.line}: <{self.name}> has no {attribute}; give it one",
                code="missing_xml_attribute",
            )
        return self.attributes[attribute]

    def choice(self, attribute: str, meanings: dict[str, bool]) -> bool | None:
        """Return what an attribute means, or None if it is absent. It must be one of `meanings`."""
        given = self.attributes.get(attribute)
        if given is not None and given.strip().lower() not in meanings:
            raise DataError(
                f"line {self.line}: {attribute} is {shorten(given)!r}; "
                f"make it {' or '.join(meanings)}"
            )
        return None if given is None else meanings[given.strip().lower()]

    def truth(self, attribute: str) -> bool | None:
        """Return a Boolean attribute, or None if it is absent."""
        return self.choice(attribute, _TRUTH)

    def check_count(self, attribute: str, found: int, noun: str) -> None:
        """Raise an error if the attribute declares another count than was `found`."""
        declared = self.attributes.get(attribute, "").strip()
        if declared and declared != str(found):
            raise DataError(
                f"line {self.line} declares {shorten(declared)} {noun}, but {found:,} follow; "
                f"save the file again, or mend its {attribute}",
                code="wrong_count",
            )


def tags[AnyStr: (bytes, str)](pieces: Iterable[AnyStr], kind: str) -> Iterator[Tag]:
    """Yield the tags of an XML document as they are parsed, without their namespace prefixes.

    `kind` names the format in errors. Entities that are external, nested or long are refused, since
    they could read other files or expand without bound.
    """
    parser = expat.ParserCreate()
    ready: list[Tag] = []
    unclosed: list[tuple[Tag, list[str]]] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        ready.append(Tag(True, name.rpartition(":")[2], attributes, parser.CurrentLineNumber))
        if unclosed:
            unclosed[-1][1].clear()
        unclosed.append((ready[-1], []))

    def end(_: str) -> None:
        tag, text = unclosed.pop()
        ready.append(Tag(False, tag.name, tag.attributes, tag.line, "".join(text).strip()))

    def check_entity(name: str, _: Any, value: str | None = None, *__: Any) -> None:
        if value is None or "&" in value or len(value) > _LONGEST_ENTITY:
            raise DataError(
                f"line {parser.CurrentLineNumber}: the XML entity {shorten(name)!r} is external, "
                "nested or long, and is not expanded; write its text in its place",
                code="unsafe_entity",
            )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: unclosed[-1][1].append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = check_entity
    try:
        for place, piece in enumerate(pieces):
            parser.Parse(piece if place else piece.lstrip(), False)
            yield from ready
            ready.clear()
        parser.Parse("", True)
        yield from ready
    except expat.ExpatError as error:
        raise DataError(
            f"line {error.lineno}: not valid {kind} ({expat.ErrorString(error.code)}); "
            "save or download it again"
        ) from None


def typed(text: str, declared: str) -> Any:
    """Return text as a value of its declared XML type.

    Text that is not of that type stays text, and is an error only if it is used.
    """
    if declared == "boolean":
        return _TRUTH.get(text.lower(), text)
    if declared in _NUMERIC_TYPES and "_" not in text:
        try:
            return int(text) if text.removeprefix("-").isdigit() else float(text)
        except ValueError:
            return text
    return text
