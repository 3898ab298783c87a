"""Add p-values adjusted across a batch to its records, for `--adjust` and `gather`."""

from collections.abc import Sequence

from nodaltest.cli.sections import option
from nodaltest.output.records import ADJUSTED_KEYS, Record
from nodaltest.output.summary import Evidence, Summary
from nodaltest.simulation.adjustment import ADJUSTMENTS
from nodaltest.simulation.batch_adjustment import Adjusted, Tested, adjust_batch

ADJUST = option(
    "--adjust",
    choices=ADJUSTMENTS,
    help="Adjust the p-values for the number of inputs, by Holm or Benjamini-Hochberg.",
)
# The keys of a record that adjustment reads or extends.
REQUIRED_KEYS = ("pvalue", "pvalue_is_bound", "least_pvalue", "draws", "alpha", "warnings")


def add_adjusted(records: Sequence[Record], method: str) -> list[Adjusted]:
    """Adjust the records' p-values together, add the new keys to each, and return the details."""
    results = adjust_batch(list(map(outcome_of_record, records)), method)
    for record, result in zip(records, results, strict=True):
        values = (result.pvalue, result.reject, result.is_bound)
        record.update(zip(ADJUSTED_KEYS, values, strict=True))
    return results


def outcome_of_record(record: Record) -> Tested:
    """Take from a record what adjustment needs. Stored JSON may lack `least_pvalue`."""
    draws = record.get("draws")
    least = record.get("least_pvalue") or (
        1 / (draws + 1) if draws else min(1e-300, record["pvalue"])
    )
    return Tested(
        record["pvalue"], bool(record.get("pvalue_is_bound")), least, draws, record["alpha"]
    )


def adjusted_summary(summary: Summary, result: Adjusted) -> Summary:
    """Return the summary with a verdict that follows the adjusted p-value."""
    own = summary.verdict
    assert isinstance(own, Evidence)
    return summary._replace(
        verdict=own._replace(pvalue=result.pvalue, is_bound=result.is_bound, adjusted=True),
        rows=[("by itself", f"{own.figure}, unadjusted, as if run alone"), *summary.rows],
        warnings=[*summary.warnings, *filter(None, [result.warning])],
    )
