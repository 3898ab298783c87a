"""Which warnings put a result in doubt, and what `on_doubt` does with them."""

import os
import warnings
from collections.abc import Iterable
from typing import Literal

from nodaltest.check_registry import get_check
from nodaltest.errors import DataError, DoubtWarning, Notice, shell_text

OnDoubt = Literal["report", "warn", "raise"]
ON_DOUBT = ("report", "warn", "raise")
# A warning points to the first frame outside this.
_PACKAGE_DIRECTORY = os.path.dirname(os.path.dirname(__file__)) + os.sep


def doubts(found: Iterable[Notice]) -> list[Notice]:
    """Return those of the warnings that put the p-value in doubt."""
    return [warning for warning in found if get_check(warning.code).affects_pvalue]


def announce(found: Iterable[Notice], on_doubt: str) -> None:
    """Raise or warn of each doubt, as `on_doubt` asks."""
    for doubt in doubts(found):
        if on_doubt == "raise":
            raise DataError(f"{shell_text(doubt)} [{doubt.code}]", doubt.remedy)
        if on_doubt == "warn":
            warnings.warn(
                f"{doubt.message} [{doubt.code}]",
                DoubtWarning,
                skip_file_prefixes=(_PACKAGE_DIRECTORY,),
            )
