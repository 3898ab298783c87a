"""The outcome of each check, by its code: adapt the method, refuse the data, or warn.

An explicit option is always obeyed, so a check that would adapt it warns instead.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from nodaltest.errors import DataError, Notice, UsageError, shell_text


class Outcome(Enum):
    # A valid method exists, and is selected if its option is `auto`.
    ADAPT = auto()
    # Two plausible readings change the answer, or no method is valid.
    REFUSE = auto()
    # The numbers are right for the model that is printed.
    WARN = auto()


class Check(NamedTuple):
    """A check's outcome, the `options` that it adapts, and whether its warning is a doubt.

    A refusal that `is_conditional` applies to one option or to one number of a result. The command
    enforces it there, and `enforce_refusals` skips it.
    """

    outcome: Outcome
    options: tuple[str, ...] = ()
    affects_pvalue: bool = True
    is_conditional: bool = False


@dataclass(frozen=True)
class Adaptation:
    """A value that a check selected for an option that was ``"auto"`` or not given.

    Parameters
    ----------
    code : str
        The check that found the assumption broken.
    option, value : str
        The keyword argument, and the value that was used.

    Examples
    --------
    >>> Adaptation("heavy_tails", "null", "sign-flip").value
    'sign-flip'
    """

    code: str
    option: str
    value: str


def _create_adapting_check(*options: str) -> Check:
    return Check(Outcome.ADAPT, options)


_REFUSE = Check(Outcome.REFUSE)
_WARN = Check(Outcome.WARN)
_WARN_WITH_VALID_PVALUE = Check(Outcome.WARN, affects_pvalue=False)

# A reader's notice is a warning if the reader had to choose between plausible readings, or passed
# over data that bears on the answer. One that reports what the format or the caller laid down is a
# note.
READER_CHECKS = {
    # Which nodes there are.
    "attribute_columns": _REFUSE,
    "doubtful_alignment": _WARN,
    "doubtful_ids": _WARN,
    "similar_labels": _WARN,
    # Whether they are of one kind or two.
    "not_two_mode": _WARN,
    "numbered_apart": _WARN,
    "two_kinds": _WARN,
    # Which rows are edges.
    "edge_count": _WARN,
    "missing_ends": _WARN,
    "only_named": _WARN,
    "possible_edge_list": _WARN,
    "possible_header": _WARN,
    # What the cells hold.
    "assumed_weight": _WARN,
    "kinds_added": _REFUSE,
    "no_direction": _WARN,
    "no_values": _WARN,
    "other_direction": _WARN,
    "reporters": _WARN,
    "times_ignored": _WARN,
}

CHECKS = READER_CHECKS | {
    # The cells.
    "zeros_among_ties": _create_adapting_check("absent"),
    "constant_diagonal": _create_adapting_check("diagonal"),
    "empty_diagonal": _create_adapting_check("diagonal"),
    "one_triangle": _REFUSE,
    "missing_codes": _REFUSE,
    "derived_matrix": _REFUSE,
    # The covariates.
    "similar_categories": _REFUSE,
    "joined_on": _REFUSE,
    "maybe_codes": Check(Outcome.REFUSE, is_conditional=True),
    "absent_pairs": _WARN,
    "dyadic_gaps": _WARN,
    "fitted_groups": _WARN,
    "matched_by_position": _WARN,
    "one_time": _WARN,
    # Fits, draws and stored tables.
    "not_converged": _REFUSE,
    "failed_draws": _WARN,
    "too_few_draws": _WARN,
    "damaged_table": _WARN_WITH_VALID_PVALUE,
    "newer_table": _WARN_WITH_VALID_PVALUE,
    "unreadable_table": _WARN_WITH_VALID_PVALUE,
    "table_not_saved": _WARN_WITH_VALID_PVALUE,
    # test
    "separated_nodes": _create_adapting_check("drop"),
    "nonzero_mean": _create_adapting_check("mean"),
    "centred": _create_adapting_check("mean"),
    "discrete": _create_adapting_check("mean", "null"),
    "skewed": _create_adapting_check("mean", "null"),
    "sparse_ties": _create_adapting_check("null"),
    "serial_correlation": _create_adapting_check("null"),
    "heavy_tails": _create_adapting_check("null"),
    "light_tails": _create_adapting_check("null"),
    "reciprocity": _create_adapting_check("null"),
    "approximate_null": _create_adapting_check("null"),
    "nearly_singular": _REFUSE,
    "sparse_residuals": _REFUSE,
    "unsettled_mean": _WARN,
    # structure
    "narrow_table": _create_adapting_check("null"),
    "within_null_error": _REFUSE,
    "net_flows": _REFUSE,
    "looks_like_contests": _REFUSE,
    "nearly_exact": _REFUSE,
    "separate_parts": _WARN,
    "sizes_not_tested": _WARN,
    "summed_directions": _WARN,
    "separating_covariate": _WARN_WITH_VALID_PVALUE,
    # regress
    "sparse_logit": _create_adapting_check("family"),
    "shared_shocks": _create_adapting_check("cluster"),
    "made_from_ties": _REFUSE,
    "sparse_effects": Check(Outcome.REFUSE, is_conditional=True),
    "collinear": _WARN,
    "few_clusters": _WARN,
    "few_nodes": _WARN,
    "pairs_left_out": _WARN,
    "persistent_pairs": _WARN,
    "separation": _WARN,
    "nearly_collinear": _WARN_WITH_VALID_PVALUE,
    "unused_diagonal": _WARN_WITH_VALID_PVALUE,
    # compare
    "repeated_subjects": _create_adapting_check("cluster"),
    "unequal_noise": _create_adapting_check("noise"),
    "shared_events": _REFUSE,
    "small_beside_overall": _REFUSE,
    "few_changes": _WARN,
}


def get_check(code: str) -> Check:
    """Return the check with this code. One that only a stored result has, warns."""
    return CHECKS.get(code, _WARN)


def validate_accepted_codes(accept: tuple[str, ...]) -> tuple[str, ...]:
    """Return `accept`, or raise `UsageError` unless each code is that of a check that refuses."""
    refusing = [code for code, check in CHECKS.items() if check.outcome is Outcome.REFUSE]
    for code in accept:
        if code not in refusing:
            raise UsageError(
                f"--accept takes the code of a check that refuses data ({', '.join(refusing)}), "
                f"not {code!r}",
                code="bad_accept",
            )
    return accept


def enforce_refusals(warnings: Iterable[Notice], accept: Collection[str]) -> None:
    """Raise `DataError` for the first warning whose check refuses, unless it is in `accept`."""
    for warning in warnings:
        check = get_check(warning.code)
        if check.outcome is Outcome.REFUSE and not check.is_conditional:
            refuse_unless_accepted(warning, accept)


def refuse_unless_accepted(warning: Notice, accept: Collection[str]) -> None:
    if warning.code not in accept:
        raise DataError(
            f"{shell_text(warning)}; to use the data as it is, give --accept={warning.code}",
            warning.remedy,
            code=warning.code,
        )
