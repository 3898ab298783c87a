"""Excel and OpenDocument workbooks, through calamine.

Reference: ECMA-376 (.xlsx), [MS-XLS] (.xls) and OASIS OpenDocument (.ods).
"""

import io
from functools import partial
from typing import IO, Any

from nodaltest.network.labels import pick_one
from nodaltest.read.formats.child_process import in_child
from nodaltest.read.formats.frames.sheet_size import check_workbook
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import ZIP, parsing, peek
from nodaltest.read.tables.cells import as_text
from nodaltest.read.tables.rows import Row, RowSource, create_row_source


def read_sheet(stream: IO[bytes], options: ReadOptions) -> RowSource:
    """Return one sheet of a workbook as a table."""
    with parsing("spreadsheet"):
        check_workbook(stream, options.sheet)
        stream.seek(0)
        if peek(stream, len(ZIP)) == ZIP:
            name, records = _load_sheet(stream, options.sheet)
        else:
            # An .xls file has no checksums, and damage to one can abort the parser.
            name, records = in_child(
                "spreadsheet", _load_sheet, io.BytesIO(stream.read()), options.sheet
            )
    rows = (
        Row(line, None, cells=list(map(as_text, cells))) for line, cells in enumerate(records, 1)
    )
    return create_row_source(rows, None, f"spreadsheet (sheet {name!r})", options)


def _load_sheet(stream: IO[bytes], sheet: str | None) -> tuple[str, Any]:
    """Return the name and rows of the sheet that is asked for, or of the only one with data."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(stream)
    get_sheet = partial(book.get_sheet_by_name, load_merged_cells=False)
    names = list(book.sheet_names)
    if sheet is None and len(names) > 1:
        names = [name for name in names if get_sheet(name).height]
    name = names[pick_one(names, sheet, "sheet with data", "--sheet", names)]
    return name, get_sheet(name).to_python(skip_empty_area=False)
