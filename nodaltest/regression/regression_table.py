"""The public function `regression_table`, which sets several regressions side by side."""

from collections.abc import Iterable, Mapping
from typing import Literal

from nodaltest.errors import UsageError, check_choice, counted
from nodaltest.output.paper import PAPER_FORMATS, side_by_side, typeset
from nodaltest.regression.result import RegressionResult
from nodaltest.regression.summary import model_column


def regression_table(
    results: RegressionResult | Iterable[RegressionResult] | Mapping[str, RegressionResult],
    *,
    format: Literal["markdown", "latex"] = "markdown",
    names: Iterable[str] | None = None,
) -> str:
    """Set regressions side by side, as a table for a paper.

    Parameters
    ----------
    results : RegressionResult, or a list or mapping of them
        The models, one for each column. A mapping's keys are the columns' titles.
    format : {"markdown", "latex"}
        LaTeX needs the package booktabs. All text is escaped.
    names : list of str, optional
        The columns' titles. Without them or a mapping, the columns are numbered.

    Returns
    -------
    str
        The table, with standard errors in parentheses, and notes that name any model in doubt.

    Raises
    ------
    UsageError
        If there is no regression, or the names do not match the results in number.

    Examples
    --------
    >>> from nodaltest import example, regress
    >>> short = regress(example("gravity"), dyadic_column="log(km)")
    >>> long = regress(example("gravity"), dyadic_column=["log(km)", "treaty"])
    >>> "treaty" in regression_table({"Distance": short, "With treaties": long}, format="latex")
    True
    """
    check_choice("format", format, PAPER_FORMATS)
    if isinstance(results, Mapping):
        names = results.keys() if names is None else names
        results = results.values()
    models = list(results) if isinstance(results, Iterable) else [results]
    if not models or not all(isinstance(model, RegressionResult) for model in models):
        raise UsageError("results must be one or more of the results that regress() returns")
    if names is None:
        titles = [f"({number})" for number in range(1, len(models) + 1)]
    else:
        titles = [names] if isinstance(names, str) else list(map(str, names))
    if len(titles) != len(models):
        raise UsageError(
            f"there are {counted(len(titles), 'name')} for {counted(len(models), 'result')}; give "
            "one for each"
        )
    return typeset(side_by_side(list(map(model_column, models)), titles), format)
