"""Write out a batch's results, adjusted together if asked, and its report."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from nodaltest.cli import adjusting
from nodaltest.cli.batch import Batch, Inputs, Presented
from nodaltest.cli.output import Output
from nodaltest.cli.reading import PartName
from nodaltest.errors import DataError, shell_text
from nodaltest.output.summary import Summary

Outcome = tuple[Inputs, Presented | DataError]


def run_batch(
    batch: Batch,
    groups: Sequence[Inputs],
    out: Output,
    columns: Sequence[str],
    json_keys: Sequence[str],
    *,
    adjust: str | None = None,
    report: Path | None = None,
) -> None:
    """Run a batch, and write each result as it comes, unless they must be adjusted together."""
    kept: list[Outcome] = []
    tabled = len(groups) > 1 and isinstance(groups[0][0], PartName)
    with out.writing(columns, json_keys):
        for done, (names, outcome) in enumerate(
            zip(groups, batch.outcomes(groups), strict=True), 1
        ):
            if isinstance(outcome, DataError):
                out.error(outcome, names)
                out.is_incomplete = True
            else:
                outcome = outcome._replace(
                    records=[out.for_shell(r, names) for r in outcome.records]
                )
                out.add_files(outcome.rendered.files)
                if not adjust:
                    out.results(outcome.records, outcome.summary)
                out.remarks(outcome.summary, names)
            if adjust or report or tabled:
                kept.append((names, outcome))
            if done < len(groups):
                out.progress.line("inputs", done, len(groups))
        if adjust:
            kept = _write_adjusted(kept, adjust, out)
        has_results = any(isinstance(outcome, Presented) for _, outcome in kept)
        if has_results and tabled and out.style == "text" and not out.fields:
            out.results([], _overview(kept))
        if has_results and report is not None:
            _write_report(kept, report, out)
    if out.is_incomplete:
        raise click.exceptions.Exit(1)


def _overview(outcomes: Sequence[Outcome]) -> Summary:
    """Count the verdicts of a batch, and list each input's p-value or estimates."""
    rows = []
    for names, outcome in outcomes:
        if isinstance(outcome, DataError):
            rows.append({"input": " + ".join(names), "verdict": "failed"})
        else:
            summary = outcome.summary
            rows.append(
                {"input": str(summary.subject), "verdict": summary.mood, **summary.findings}
            )
    heading = list(dict.fromkeys(name for row in rows for name in row))
    table = [heading, *([row.get(name, "") for name in heading] for row in rows)]
    counts = Counter(row[1] for row in table[1:])
    verdict = ", ".join(f"{count:,} {mood}" for mood, count in counts.most_common())
    return Summary(f"All {len(outcomes):,}", f"{verdict}.", table=table)


def _write_adjusted(outcomes: Sequence[Outcome], method: str, out: Output) -> list[Outcome]:
    """Adjust the p-values together, write the results, and return them as adjusted."""
    records = [each.records[0] for _, each in outcomes if isinstance(each, Presented)]
    results, inputs = iter(adjusting.add_adjusted(records, method)), out.invocation.inputs
    adjusted, warnings = [], []
    for names, outcome in outcomes:
        if isinstance(outcome, Presented):
            result, [record] = next(results), outcome.records
            if result.warning is not None:
                warnings.append(result.warning)
                record["warnings"] = [*record["warnings"], out.warning(result.warning, inputs)]
            outcome = outcome._replace(summary=adjusting.adjusted_summary(outcome.summary, result))
            out.results([record], outcome.summary)
        adjusted.append((names, outcome))
    out.remarks(Summary(None, warnings=warnings[:1]), inputs)
    return adjusted


def _write_report(outcomes: Sequence[Outcome], path: Path, out: Output) -> None:
    from nodaltest.cli.folders import without_folders
    from nodaltest.output.report import Entry, page

    entries, rename = [], without_folders(click.get_current_context())
    for names, outcome in outcomes:
        if isinstance(outcome, DataError):
            summary, chapter = Summary(" + ".join(names), shell_text(outcome)), None
            remedy = outcome.remedy
        else:
            summary, chapter = outcome.summary, outcome.rendered.chapter
            remedy = summary.remedy
        command = partial(out.invocation.advice, inputs=names, rename=rename)
        entries.append(Entry(summary, chapter, remedy, command))
    out.add_files([(path, page(entries, out.invocation.line(rename), rename))])
