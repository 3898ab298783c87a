"""What a result has to say, ready to be set as text or as HTML."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from nodaltest.errors import Notice, counted, listing, shell_text
from nodaltest.output.doubts import doubts
from nodaltest.output.paper import ModelColumn
from nodaltest.output.titles import title_of
from nodaltest.remedies import Remedy

Row = tuple[str, str]
TO_REGRESS = "For effects with standard errors, use nodaltest regress, which fits its own model."
# The notices that the `read as` line shows.
_JOIN_CODE = "id_column"
_MANY = {"intercept": "intercepts", "blocks": "block intercepts"}


class Evidence(NamedTuple):
    """A p-value for a `claim`, which completes the words "evidence ...", against a `null`."""

    claim: str
    pvalue: float
    is_bound: bool
    alpha: float
    adjusted: bool = False
    null: str = "independence"

    @property
    def reject(self) -> bool:
        return self.pvalue <= self.alpha

    @property
    def number(self) -> str:
        """The p-value, with enough digits to show which side of the level it is on."""
        shown = (f"{self.pvalue:.{digits}g}" for digits in range(2, 18))
        return next(text for text in shown if (float(text) <= self.alpha) == self.reject)

    @property
    def figure(self) -> str:
        """The p-value in words, such as "p <= 0.001"."""
        name = "adjusted p" if self.adjusted else "p"
        return f"{name} {'<=' if self.is_bound else '='} {self.number}"

    def sentence(self, doubted: Sequence[Notice]) -> str:
        """Give the verdict, which claims no evidence while there are doubts."""
        figures = f"({self.figure}, level {self.alpha:g})"
        if doubted:
            outcome = "rejects" if self.reject else "does not reject"
            codes = listing(dict.fromkeys(doubt.code for doubt in doubted))
            return f"the test {outcome} {self.null} {figures}, but is in doubt: {codes}."
        return f"{'' if self.reject else 'no '}evidence {self.claim} {figures}."


class Summary(NamedTuple):
    """What is said of one result, before it is set in any format.

    `rows` are named details, where a blank name continues the row above. `table` starts with its
    heading, and `closing` holds sentences that follow everything else. `advice` is a next step
    where no warning calls for one. `model` holds a regression's estimates, for a table of several.
    `tests` names each p-value of a result that has several.
    """

    subject: str | None
    verdict: str | Evidence = ""
    rows: Sequence[Row] = ()
    table: Sequence[Sequence[str]] = ()
    closing: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    notices: Sequence[Notice] = ()
    advice: Remedy | None = None
    model: ModelColumn | None = None
    tests: Mapping[str, str] | None = None

    @property
    def notes(self) -> list[Notice]:
        """The notices that are not shown elsewhere."""
        return [n for n in self.notices if n.code != _JOIN_CODE and n not in self.warnings]

    def lines_of(self, name: str) -> list[str]:
        """Return the text of the row with this name, and of the rows that continue it."""
        lines, current = [], ""
        for own_name, text in self.rows:
            current = own_name or current
            if current == name:
                lines.append(text)
        return lines

    @property
    def doubts(self) -> list[Notice]:
        return doubts(self.warnings)

    @property
    def remedy(self) -> Remedy | None:
        """The one thing to do next."""
        return next((warning.remedy for warning in self.warnings if warning.remedy), self.advice)

    @property
    def sentence(self) -> str:
        return self.verdict if isinstance(self.verdict, str) else self.verdict.sentence(self.doubts)

    @property
    def mood(self) -> str:
        """The verdict in a word or two, for a table of many results."""
        if self.doubts:
            return "in doubt"
        if isinstance(self.verdict, Evidence):
            return "evidence" if self.verdict.reject else "no evidence"
        return "done"

    @property
    def finding(self) -> str:
        """The p-value in words, or the whole verdict if there is no single p-value."""
        return self.verdict if isinstance(self.verdict, str) else self.verdict.figure

    @property
    def findings(self) -> dict[str, str]:
        """This result's cells in the summary of a batch: its estimates, or else its finding."""
        if self.tests is not None:
            # The first is the verdict's own test, which a batch may have adjusted.
            return {**self.tests, next(iter(self.tests)): self.finding}
        if self.model is None:
            return {"finding": self.finding}
        return {
            term.name: f"{term.value} ({term.standard_error or '-'})"
            for term in self.model.estimates
        }

    @property
    def title(self) -> str:
        return title_of(self.subject or "")

    @property
    def headline(self) -> str:
        return f"{self.title}: {self.sentence}" if self.subject else self.sentence


def named(name: str, lines: Iterable[str]) -> list[Row]:
    """Return rows for these lines, with the name on the first only."""
    return [("" if place else name, line) for place, line in enumerate(lines)]


def shape_phrase(dimension: int, replicates: int, symmetric: bool, diagonal: str) -> str:
    """Describe a square network, as in "30 nodes, directed, diagonal missing"."""
    parts = [counted(dimension, "node")]
    if replicates > 1:
        parts.append(counted(replicates, "replicate"))
    return ", ".join([*parts, "undirected" if symmetric else "directed", f"diagonal {diagonal}"])


def network_phrase(result: Any) -> str:
    """Describe the network of a result that counts its `senders` and `receivers`."""
    parts = [counted(result.senders, "node"), "undirected" if result.symmetric else "directed"]
    if result.two_mode:
        parts = [f"{result.senders:,} by {result.receivers:,} nodes", "two-mode"]
    if result.replicates > 1:
        parts.insert(1, counted(result.replicates, "layer"))
    return ", ".join(parts)


def describe_reading(description: str, notices: Sequence[Notice]) -> str:
    """Return the `read as` line, with the column on which each table was joined."""
    joins = dict.fromkeys(shell_text(notice) for notice in notices if notice.code == _JOIN_CODE)
    return "; ".join([description, *joins])


def source_rows(result: Any, shape: str, missing_count: int, description: str) -> list[Row]:
    """Return the rows that say what the data is, and how it was read."""
    rows = [
        ("data", f"{shape}, {missing_count:,} missing" if missing_count else shape),
        ("read as", describe_reading(description, result.notices)),
    ]
    return [*rows, ("dropped", listing(result.dropped))] if result.dropped else rows


def coefficient_rows(coefficients: Mapping[str, float], digits: int) -> list[Row]:
    """Return a row for each coefficient, or one that counts them where a kind has many."""
    lines = []
    for kind, members in groupby(coefficients, lambda name: name.partition(":")[0]):
        names = list(members)
        if kind in _MANY and len(names) > 3:
            lines.append(f"{len(names)} {_MANY[kind]} (the key `coefficients` lists them)")
        else:
            lines += [f"{name} = {coefficients[name]:.{digits}g}" for name in names]
    return named("fitted", lines)
