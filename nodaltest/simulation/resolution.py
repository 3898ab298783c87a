"""The one check that a null is fine enough to reject at all."""

import math
from collections.abc import Callable

from nodaltest.errors import Notice
from nodaltest.limits import MAX_DRAWS
from nodaltest.remedies import Remedy, flags, use

CODE = "too_few_draws"
# With this many draws expected beyond the critical value, it is fairly steady.
_DRAWS_IN_THE_TAIL = 10


def _same_command(draws: int) -> Remedy:
    return use(draws=draws)


def cannot_reject(
    least: float,
    draws: int | None,
    alpha: float,
    more_draws: Callable[[int], Remedy] = _same_command,
    factor: float = 1,
) -> Notice | None:
    """Return a warning if no data could make this test reject, and otherwise None.

    `least` is the least p-value that the null can give, which adjusting a batch multiplies by
    `factor`. `more_draws` makes the remedy for a number of draws.
    """
    if least * factor <= alpha * (1 + 1e-12):
        return None
    found = f"this null cannot reject at {alpha:g}"
    found += " once adjusted for the batch" if factor > 1 else ""
    found += f": the least p-value that it can give is {min(least * factor, 1):.2g}"
    needed = math.ceil(round(_DRAWS_IN_THE_TAIL * factor / alpha, 6))
    if needed > MAX_DRAWS:
        return Notice(CODE, f"{found}; choose a larger --alpha")
    if draws is None:
        # An analytic null has a floor, which a simulation can pass.
        remedy = more_draws(needed)
        if remedy.command is None:
            remedy = use(null="simulate", draws=needed)
        return Notice(CODE, f"{found}; use {flags(remedy)}", remedy)
    if (least - 1 / (draws + 1)) * factor > alpha:
        return Notice(CODE, f"{found}, as many of its draws tie or fail; only more data can help")
    remedy = more_draws(max(needed, 2 * draws))
    return Notice(CODE, f"{found}; use {flags(remedy)}", remedy)
