"""R's objects as the rdata package parses them, seen as vectors with attributes.

rdata's own conversion is not used: it converts every object, where one is wanted, and would build
frames and factors before their size is known. Functions and environments are never looked at.

Reference: R Internals, "Serialization Formats".
"""

import struct
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property, partial
from typing import IO, Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from nodaltest.errors import DataError, NodalTestError, shorten
from nodaltest.limits import MAX_NODES, check_size
from nodaltest.read.source import suppress_data_warnings

# A vector's dimensions follow its values, so only its length can be refused in time.
_LONGEST_VECTOR = MAX_NODES**2
_MOST_LONG_VECTORS = 1000
_INTEGER = struct.Struct(">i")
# A string's flags and its length, which is -1 for NA.
_STRING_HEAD = struct.Struct(">ii")
# The bits of an object's flags that give its type, and say whether it has attributes.
_TYPE_AND_ATTRIBUTES = 0x2FF
# R's type codes LISTSXP, CHARSXP and RAWSXP.
_PAIRLIST = 2
_CHAR = 9
_RAW = 24
# Fitted models hold environments that rdata does not know. Each is stored as one that it does.
_STORED_ALIKE = {252: 253, 250: 253, 248: 249, 247: 249}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Value:
    """One R object. `type` is rdata's name for its storage, such as "REAL", "STR" or "VEC"."""

    def __init__(self, node: Any, encoding: str) -> None:
        while node.referenced_object is not None:
            node = node.referenced_object
        self._node, self._encoding = node, encoding
        self.type: str = node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, Value]:
        node = self._node.attributes
        return {} if node is None else Value(node, self._encoding).pairs()

    @property
    def classes(self) -> list[Any]:
        return self.attribute("class")

    @property
    def is_numeric(self) -> bool:
        return self.type in ("LGL", "INT", "REAL") and "levels" not in self.attributes

    def __len__(self) -> int:
        return len(self._node.value) if self.type in ("LGL", "INT", "REAL", "STR", "VEC") else 0

    def attribute(self, name: str) -> list[Any]:
        """Return the elements of an attribute, or an empty list if the object lacks it."""
        return self.attributes[name].cells() if name in self.attributes else []

    def pairs(self) -> dict[str, Value]:
        """Return a pairlist's items by name. Attributes and workspaces are held as pairlists."""
        found, rest = {}, self
        while rest.type == "LIST":
            symbol = Value(rest._node.tag, self._encoding)
            value, rest = (Value(node, self._encoding) for node in rest._node.value)
            found[self._text(symbol._node.value) or ""] = value
        return found

    def items(self) -> list[Value]:
        """Return the items of a list, or nothing for any other object."""
        nodes = self._node.value if self.type == "VEC" else ()
        return [Value(node, self._encoding) for node in nodes]

    def named(self) -> dict[str, Value]:
        """Return a list's items by name. One with no name of its own goes by its number."""
        items, found = self.items(), {}
        names = self.attribute("names") or [None] * len(items)
        for number, (name, item) in enumerate(zip(names, items, strict=True), 1):
            found[f"{name}#{number}" if name in found else name or str(number)] = item
        return found

    def numbers(self) -> Any:
        """Return a vector as floats, with a plain NaN for NA, whose bits make arithmetic warn."""
        values = np.ma.filled(self._node.value.astype(float), np.nan)
        if "integer64" in self.classes:  # bit64 keeps an integer's bits in a double
            whole = self._node.value.view(np.int64)
            values = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        values[np.isnan(values)] = np.nan
        return values

    def cells(self, part: slice = slice(None)) -> list[Any]:
        """Return some or all of a vector as Python values, with None or NaN for NA."""
        if self.type == "STR":
            return [self._text(node) for node in self._node.value[part]]
        if self.type not in ("LGL", "INT", "REAL"):
            return [None] * len(range(len(self))[part])
        if "integer64" in self.classes:
            whole = self._node.value[part].view(np.int64)
            return np.ma.masked_equal(whole, np.iinfo(np.int64).min).tolist()
        cells = self._node.value[part].tolist()
        if self.type == "REAL":  # the bits of NA make arithmetic warn
            cells = [cell if cell == cell else np.nan for cell in cells]
        if convert := self._converter:
            return [None if cell is None or cell != cell else convert(cell) for cell in cells]
        return cells

    @cached_property
    def _converter(self) -> Callable[[Any], Any] | None:
        """Return the function that decodes a factor, a date, a time or SPSS's missing codes.

        It is None for plain numbers.
        """
        if "levels" in self.attributes:
            return dict(enumerate(self.attribute("levels"), 1)).__getitem__
        if "Date" in self.classes:
            return lambda days: date(1970, 1, 1) + timedelta(days)
        if "POSIXct" in self.classes:
            zone = _time_zone(next(filter(None, self.attribute("tzone")), "UTC"))
            return lambda seconds: (
                (_EPOCH + timedelta(seconds=seconds)).astimezone(zone).replace(tzinfo=None)
            )
        if self.attribute("na_values") or self.attribute("na_range"):
            codes = self.attribute("na_values")
            low, high = self.attribute("na_range") or (1, 0)  # an empty range
            return lambda cell: None if cell in codes or low <= cell <= high else cell
        return None

    @property
    def value_labels(self) -> dict[Any, str]:
        """Return the text for each code, as the package haven brings it from Stata and SPSS."""
        labels = self.attributes.get("labels")
        if labels is None or "haven_labelled" not in self.classes:
            return {}
        return dict(zip(labels.cells(), labels.attribute("names"), strict=False))

    def _text(self, node: Any) -> str | None:
        """Decode one string, or return None for NA."""
        if node.value is None:
            return None
        encoding = "utf-8" if node.info.gp & CharFlags.UTF8 else self._encoding
        try:
            return node.value.decode("latin-1" if node.info.gp & CharFlags.LATIN1 else encoding)
        except UnicodeError, LookupError:
            # Old files do not say, but only labels can suffer.
            return node.value.decode("latin-1")


class _String(NamedTuple):
    """A stand-in for rdata's own object for a string, which is too heavy to have millions of."""

    info: Any
    value: bytes | None
    referenced_object: None = None


class _StreamParser(ParserXDR):
    """rdata's parser, changed to read as it goes and check each length before it allocates.

    Its public `parse_data` fails on a workspace that holds a fitted model, and takes up to eight
    times as long on columns of text.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        constructors = {**DEFAULT_ALTREP_MAP, b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"]}
        for name in (b"compact_intseq", b"compact_realseq"):
            constructors[name] = _with_length_checked(constructors[name])
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=constructors)
        self._stream, self._long_vectors = stream, 0
        self._put_back: list[int] = []
        self._strings: dict[bytes, _String] = {}

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> Any:
        """Parse the next object.

        Pairlists are walked in a loop, where rdata recurses, since a workspace is one and may
        outgrow the stack. An integer in `_put_back` has been read already, and is the next that
        rdata gets.
        """
        parse = partial(
            super().parse_R_object,
            [] if reference_list is None else reference_list,
            bytecode_rep_list,
        )
        if info_int is not None:
            return parse(info_int)
        references, links = parse.args[0], []
        while (flags := self.parse_int()) & _TYPE_AND_ATTRIBUTES == _PAIRLIST:
            info = parse_r_object_info(flags)
            tag = self.parse_R_object(references, bytecode_rep_list) if info.tag else None
            links.append((info, tag, self.parse_R_object(references, bytecode_rep_list)))
        if flags & 0xFF == _RAW:
            info, content = parse_r_object_info(flags), self.parse_string(self.parse_int())
            attributes = self.parse_R_object(references) if info.attributes else None
            rest = RObject(info=info, value=content, attributes=attributes, tag=None)
        else:
            self._put_back.append(_STORED_ALIKE.get(flags, flags))
            rest = parse()
        for info, tag, item in reversed(links):
            rest = RObject(info=info, value=(item, rest), attributes=None, tag=tag)
        return rest

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[Any]:
        """Parse the items of a list or of a character vector."""
        length = self.parse_int()
        if length <= 0:
            return []
        flags = self.parse_int()
        self._put_back.append(flags)
        items = [self.parse_R_object(reference_list, bytecode_rep_list)]
        if flags & _TYPE_AND_ATTRIBUTES == _CHAR:
            return items + self._parse_strings(length - 1)
        more = (self.parse_R_object(reference_list, bytecode_rep_list) for _ in range(length - 1))
        return [*items, *more]

    def _parse_strings(self, count: int) -> list[_String]:
        """Parse `count` strings, and keep each distinct one once, since ids repeat."""
        read = self._stream.read
        known = self._strings
        strings = []
        for _ in range(count):
            head = read(_STRING_HEAD.size)
            if len(head) < _STRING_HEAD.size:
                raise EOFError
            flags, length = _STRING_HEAD.unpack(head)
            text = b"" if length == -1 else self.parse_string(length)
            string = known.get(head + text)
            if string is None:
                if flags & _TYPE_AND_ATTRIBUTES != _CHAR:
                    raise ValueError("a column of text holds something else")
                string = _String(parse_r_object_info(flags), None if length == -1 else text)
                known[head + text] = string
            strings.append(string)
        return strings

    def parse_string(self, length: int) -> bytes:
        if length < 0 or len(content := self._stream.read(length)) != length:
            raise EOFError
        return content

    def parse_int(self) -> int:
        if self._put_back:
            return self._put_back.pop()
        try:
            return _INTEGER.unpack(self._stream.read(4))[0]
        except struct.error:
            raise EOFError from None

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        """Parse a numeric vector, once its length has been checked."""
        _check_length(length)
        # So many long columns can only be a matrix in a data frame.
        self._long_vectors += length > MAX_NODES
        if self._long_vectors > _MOST_LONG_VECTORS:
            check_size(length)
        stored = np.dtype(dtype).newbyteorder(">")
        return np.frombuffer(self.parse_string(length * stored.itemsize), stored).astype(dtype)


def parse(stream: IO[bytes], encoding: str | None) -> Value:
    """Return the root object of a stream that stands just after the mark of its format."""
    try:
        with suppress_data_warnings():
            data = _StreamParser(stream).parse_all()
    except NodalTestError, Warning, MemoryError:
        raise
    except EOFError:
        raise DataError(
            "this R data is cut short; save or download it again", code="cut_short"
        ) from None
    except Exception as error:
        raise DataError(
            f"this R data is damaged, or holds an object that is not read ({shorten(str(error))}); "
            "in R, save the network alone with saveRDS(x, 'x.rds'), or a matrix with "
            "write.csv(x, 'x.csv'), or an igraph with igraph::write_graph(x, 'x.xml', 'graphml')",
            code="unread_r_data",
        ) from None
    return Value(data.object, encoding or data.extra.encoding or "utf-8")


def _time_zone(name: str) -> tzinfo:
    try:
        return UTC if name in ("UTC", "GMT") else ZoneInfo(name)
    except KeyError, ValueError:
        raise DataError(
            f"its times are in the zone {shorten(name)!r}, which is not known here; "
            "pip install tzdata, or in R, save the times as text"
        ) from None


def _check_length(length: float) -> None:
    if not 0 <= length <= _LONGEST_VECTOR:
        raise DataError(
            f"holds an object above the limit of {_LONGEST_VECTOR:,} cells for R data, which is "
            f"{MAX_NODES:,} nodes; test a subnetwork, or save the network alone with saveRDS",
            code="too_large",
        )


def _with_length_checked(constructor: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Wrap the constructor of a compact sequence, as R stores 1:n, to check n first."""

    def construct(state: Any) -> Any:
        _check_length(state.value[0])
        return constructor(state)

    return construct
