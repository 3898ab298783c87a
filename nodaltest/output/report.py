"""Fill the report's template. Everything is escaped, and figures are held in the page itself."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from nodaltest import __version__
from nodaltest.errors import import_extra, printable, shell_text
from nodaltest.output.modules import result_module
from nodaltest.output.python_call import call_of, remedy_in_python
from nodaltest.output.summary import TO_REGRESS, Evidence, Summary
from nodaltest.output.titles import without_folders
from nodaltest.remedies import Remedy, for_python

CITATION = (
    "Alexander Volfovsky and Peter D. Hoff (2015). Testing for nodal dependence in relational data "
    "matrices. Journal of the American Statistical Association. arXiv:1306.5786."
)
SOFTWARE, PAPER = f"nodaltest {__version__}", "Volfovsky and Hoff (2015)"


class Answer(NamedTuple):
    """The answer to one of a report's questions.

    `further` is a run that says more, and `why` introduces it. `points` are listed under the text,
    and `terms` is the summary of a regression.
    """

    text: str
    why: str = ""
    further: Remedy | None = None
    points: Sequence[str] = ()
    terms: Summary | None = None


@dataclass(frozen=True)
class Chapter:
    """What the page says of a result, beyond its summary. `tables` start with their headings."""

    hypothesis: str
    methods: str
    svg: bytes | None
    groups: Sequence[tuple[Any, Sequence[Any]]] = ()
    tables: Sequence[list[list[str]]] = ()
    answers: Mapping[str, Answer] | None = None
    regressed: bool = False
    question: str = "Do the nodes depend on each other?"


@dataclass(frozen=True)
class Entry:
    """One input. Without a chapter it failed, and the summary's verdict is the error.

    `command` words a remedy for it.
    """

    summary: Summary
    chapter: Chapter | None
    remedy: Remedy | None
    command: Callable[[Remedy], str]


def outcome_sentence(result: Any) -> str:
    """Say, for a methods section, whether a test rejected independence."""
    figure = Evidence("", result.pvalue, result.pvalue_is_bound, result.alpha).figure
    outcome = "rejected" if result.reject else "not rejected"
    return f"Independence was {outcome} at level {result.alpha:g} ({figure.replace('<=', '≤')})."


def _without_repeated_rows(summary: Summary, regressed: bool) -> Summary:
    """Leave out of a summary what the answers have said.

    Beside a regression, the test's own slopes would only confuse.
    """
    already_said = {"groups", "main split"}
    if regressed:
        already_said |= {"fitted", "scale"}
    rows = []
    name = ""
    for row in summary.rows:
        name = row[0] or name
        if name not in already_said:
            rows.append(row)
    closing = [line for line in summary.closing if not (regressed and line == TO_REGRESS)]
    return summary._replace(rows=rows, closing=closing)


def page(
    entries: Sequence[Entry], command: str, rename: Callable[[str], str], from_python: bool = False
) -> str:
    """Return the whole HTML page. `rename` takes the user's folders out of any text."""
    jinja2 = import_extra("jinja2", "report", "--report")
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(rename(value)) if type(value) is str else value,
    )
    environment.filters.update(
        message=(lambda notice: notice.message) if from_python else shell_text,
        base64=lambda content: b64encode(content).decode(),
        details=_without_repeated_rows,
        opening=lambda text: text[:1].upper() + text[1:],
        mood=lambda entry: entry.summary.mood if entry.chapter else "failed",
    )
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(
        entries=entries,
        command=command,
        version=__version__,
        citation=CITATION,
        from_python=from_python,
    )


def python_page(result: Any) -> str:
    """Return the page for one result of the library, with Python's names and calls."""
    import_extra("matplotlib", "report", "report()")
    from nodaltest.output.canvas import render_for_report
    from nodaltest.output.panels import draw

    call = call_of(result)
    if result.input:
        result = replace(result, input=without_folders(result.input))
    chapter = result_module(result, "report").chapter(result, render_for_report(draw(result)))
    summary = result_module(result, "summary").summarise(result)
    summary = summary._replace(subject=summary.subject or "Your network")
    entry = Entry(summary, chapter, summary.remedy, remedy_in_python)
    return page([entry], call, for_python, from_python=True)
