"""The file formats: a module for each, and one line in `FORMATS`.

`nodaltest.read.files` shows the start of a file to `recognise`, which tries each format's signature
in turn. The reader of the first that matches is imported and called with the content and the
`ReadOptions`. It returns a `Network`, or a `RowSource` if the format holds rows and columns. Text
is read as delimited if no format claims it, or if its reader returns None.
"""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from nodaltest.errors import DataError, import_extra

# The kinds of format. Each says what a signature is shown, and what the reader is then given.
BYTES = "the first bytes as Latin-1; a stream of bytes"
MEMBERS = "the names in a zip archive, one to a line; a stream of bytes"
TEXT = "the start of the text; all of it in pieces"
LINES = "the start of the text; its lines"

# A test of whether the start of a file belongs to a format.
Signature = Callable[[str], bool]


class Format(NamedTuple):
    """One file format, and how to recognise and read it.

    `reader` is the dotted name of a function below this package. `package` is an optional
    dependency that it needs, and `extra` is the extra of nodaltest that installs that package.
    """

    name: str
    kind: str
    signature: Signature
    reader: str
    package: str = ""
    extra: str = ""
    # Whether the reader seeks to other places than the start.
    jumps: bool = False

    def load(self) -> Callable[..., Any]:
        """Import the reader and return it. This is done on demand, to keep start-up short."""
        if self.package:
            import_extra(self.package, self.extra, f"reading {self.name}")
        module, _, function = self.reader.rpartition(".")
        return getattr(import_module(f"{__name__}.{module}"), function)


def _magic(*prefixes: str, at: int = 0) -> Signature:
    """Return a test for any of these magic numbers at the offset `at`."""
    return lambda start: start.startswith(prefixes, at)


def _contains(clue: str, pattern: str) -> Signature:
    """Return a test for a pattern anywhere in the start of a file.

    `clue` is text that every match holds. It spares most files the time of compiling the pattern.
    """
    return lambda start: clue in start and re.search(f"(?i){pattern}", start) is not None


def _starts_like(letters: str, pattern: str) -> Signature:
    """Return a test for a pattern at the very start, which begins with one of `letters`."""
    return lambda start: start[:1] in letters and re.match(f"(?i){pattern}", start) is not None


def _xml_root(root: str) -> Signature:
    """Return a test for XML that has this element, with or without a namespace prefix."""
    return _starts_like("<", rf"[\s\S]*?<(\w+:)?{root}[\s>]")


# A signature includes bytes that text lacks, because MATLAB or PAR1 may be a node's label.
_MATLAB_HDF5 = _magic("MATLAB 7.3 MAT-file")
_MATLAB = _magic("\0\x01IM", "\x01\0MI", "\0\x02IM", "\x02\0MI", at=124)
_R = _magic("RDX2\nX\n", "RDX3\nX\n", "X\n\0\0\0")
_STATA = _magic(
    "<stata_dta>", *(f"{release}{order}\x01" for release in "hinoqrs" for order in "\1\2")
)
_WORKBOOK = _contains("", r"(\A|\n)(content\.xml(\n|\Z)|xl/)")
_GML = _contains("[", r'(\A|[\n"]|version \S+)[ \t]*graph\s*\[\s*(#|[a-z]\w*\s)')
_MARKET = _starts_like("%", r"(%%MatrixMarket|%+ *MatrixMarket\s+matrix\s)")
_KONECT = _starts_like("%", r"%[ \t]*(sym|asym|bip)([ \t,;]+[a-z]+)?[ \t,;]*\n")
_PAJEK = _contains("*", r"(\A|\n)[ \t\ufeff]*\*vertices\b")
_DL = _starts_like(
    "dD",
    r"dl[\s,:]+((n[rcm]?|format)\s*[=, ]\s*(\d|full|edge|node|upper|lower)"
    r"|[\s\S]*?\b(n[rc]?\s*=\s*\d|data\s*:))",
)
_PHYLIP = _starts_like("0123456789", r"[0-9]{1,7}[ \t,;]*\n")

# An optional package, and the extra that installs it.
_CALAMINE = ("python_calamine", "formats")
_SHEET = "frames.spreadsheet.read_sheet"

FORMATS = (
    Format("NPY", BYTES, _magic("\x93NUMPY"), "arrays.numpy_files.read_npy"),
    Format("NPZ", MEMBERS, _contains("", r"\.npy(\n|\Z)"), "arrays.numpy_files.read_npz"),
    Format("MATLAB", BYTES, _MATLAB, "arrays.matlab.read_mat"),
    Format("MATLAB", BYTES, _MATLAB_HDF5, "arrays.matlab.read_mat"),
    Format("R data", BYTES, _R, "r.r_data.read_r_data", "rdata", "r"),
    Format("Stata data", BYTES, _STATA, "frames.stata.read_stata", "pandas", "stata", jumps=True),
    Format("Parquet", BYTES, _magic("PAR1\x15"), "frames.arrow.read_parquet", jumps=True),
    Format("Feather", BYTES, _magic("ARROW1\0"), "frames.arrow.read_feather", jumps=True),
    Format("a spreadsheet", BYTES, _magic("\xd0\xcf\x11\xe0"), _SHEET, *_CALAMINE, jumps=True),
    Format("a spreadsheet", MEMBERS, _WORKBOOK, _SHEET, *_CALAMINE),
    Format("GraphML", TEXT, _xml_root("graphml"), "graphs.graphml.read_graphml"),
    Format("GEXF", TEXT, _xml_root("gexf"), "graphs.gexf.read_gexf"),
    Format("JSON", TEXT, _starts_like("{", r'\{\s*"'), "graphs.node_link.read_node_link"),
    Format("Matrix Market", LINES, _MARKET, "lines.matrix_market.read_matrix_market"),
    Format("Pajek", LINES, _PAJEK, "lines.pajek.read_pajek"),
    Format("UCINET DL", LINES, _DL, "lines.ucinet.read_ucinet"),
    Format("GML", LINES, _GML, "graphs.gml.read_gml"),
    Format("KONECT", LINES, _KONECT, "lines.konect.read_konect"),
    Format("PHYLIP", LINES, _PHYLIP, "lines.phylip.read_phylip"),
)

# Files that are recognised only in order to say what they are, and what to save instead.
_UNREADABLE_BYTES = (
    (
        _magic("\x80\x02", "\x80\x03", "\x80\x04", "\x80\x05"),
        "a Python pickle, which is unsafe to load; save it with numpy.save",
    ),
    (_magic("\x89HDF"), "an HDF5 file; save the network as CSV or NPY"),
    (_magic("%PDF-"), "a PDF document; save the table as CSV"),
    (_magic("\x28\xb5\x2f\xfd"), "compressed with zstd; unpack it first"),
    (
        _magic("ustar\0", "ustar  \0", at=257),
        "a tar archive; unpack it and give the network's file",
    ),
    (_magic("FEA1\0"), "Feather of version 1; save it as version 2, or as Parquet"),
    (_magic("$FL2@(#)", "$FL3@(#)"), "an SPSS file; save it as CSV or as Stata data"),
    (
        _magic("RDA2\nA\n", "RDA3\nA\n", "RDB2\nB\n", "RDB3\nB\n", "A\n2\n", "A\n3\n"),
        "R data in a rare form; load it in R, and save it again with saveRDS(x, 'x.rds')",
    ),
)
_UNREADABLE_TEXT = (
    (
        _starts_like("<[", r"<\?xml|<!doctype|<html|\[\s*[\[{]"),
        "XML, HTML or JSON of a kind that is not read; save the network as CSV, GraphML, GEXF or "
        "node-link JSON",
    ),
    (
        _contains("{", r'\A(/\*.*\*/\s*)?(strict )?(di)?graph( \w+| "[^"]*")?\s*\{'),
        "a Graphviz drawing; save the network as GraphML or CSV",
    ),
    (
        _starts_like("#", r"(# \S+\n([^#\s,;]+( [-+.\de]+)?\n)+){3}"),
        "laid out like LGL, with each sender behind a #; save the network as GraphML, or if those "
        "lines are only comments, give --layout edges",
    ),
)


def refuse_unreadable(kind: str, start: str) -> None:
    """Raise an error that names the format, if it is a known one that is not read."""
    for signature, what in _UNREADABLE_BYTES if kind == BYTES else _UNREADABLE_TEXT:
        if signature(start):
            raise DataError(f"this is {what}", code="unread_format")


def recognise(kind: str, start: str) -> Format | None:
    """Return the first format of this kind whose signature matches, or None."""
    return next((each for each in FORMATS if each.kind == kind and each.signature(start)), None)
