"""A result as Python users meet it: text, a notebook's table, and plain values."""

from html import escape
from typing import Any

from nodaltest.errors import printable
from nodaltest.output.modules import result_module
from nodaltest.output.python_call import remedy_in_python
from nodaltest.output.records import Record, bare_value, plain, select_columns
from nodaltest.output.text import as_text, join_printable_lines, remarks
from nodaltest.remedies import for_python

_LEFT = 'style="text-align: left"'
_SPACED = 'style="text-align: left; white-space: pre-wrap; font-family: monospace"'


class Printout:
    """What `summary()` returns. Its advice names Python's arguments, and not the flags."""

    def __init__(self, result: Any) -> None:
        self._result, self._one_record = result._printed(), result._one_record
        self._module = result_module(result, "summary")

    def __repr__(self) -> str:
        summary, lines = self._worded()
        return (as_text(summary) + join_printable_lines(lines)).rstrip("\n")

    def _repr_html_(self) -> str:
        summary, lines = self._worded()

        def tag(name: str, text: str, attributes: str = "") -> str:
            return f"<{name} {attributes}>{escape(printable(text))}</{name}>"

        parts = [f"<p>{tag('strong', summary.headline)}</p>"]
        table = [
            "".join(tag("td" if place else "th", cell) for cell in row)
            for place, row in enumerate(summary.table)
        ]
        details = [tag("th", name, _LEFT) + tag("td", text, _SPACED) for name, text in summary.rows]
        for rows in filter(None, (table, details)):
            parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>")
        parts += [tag("p", line) for line in (*summary.closing, *lines)]
        # Without these classes, a notebook takes a label with dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def to_dict(self) -> Record:
        """Return the JSON record, with a list for each key that differs among several records."""
        records = plain(self._module.records(self._result))
        if self._one_record:
            return records[0]
        shared = getattr(self._module, "RUN_KEYS", ())
        return {
            key: value if key in shared else [record[key] for record in records]
            for key, value in records[0].items()
        }

    def rows(self) -> list[Record]:
        """Return the rows of the command's CSV."""
        rows = [
            {key: plain(record[key]) for key in select_columns(self._module.COLUMNS)}
            for record in getattr(self._module, "rows", self._module.records)(self._result)
        ]
        coded = ("warnings", "adaptations")
        return [row | {key: bare_value(row[key]) for key in coded if key in row} for row in rows]

    def _worded(self) -> tuple[Any, list[str]]:
        """Return the summary and its remarks, respelt for Python."""
        summary = self._module.summarise(self._result)
        if isinstance(summary.verdict, str):
            summary = summary._replace(verdict=for_python(summary.verdict))
        rows = [
            (name, for_python(text) if name == "matches" else text) for name, text in summary.rows
        ]
        summary = summary._replace(rows=rows, closing=list(map(for_python, summary.closing)))
        return summary, remarks(summary, lambda notice: notice.message, remedy_in_python)
