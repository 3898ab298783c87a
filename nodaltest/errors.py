"""The project's errors and warnings, and helpers for wording them."""

import importlib
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from types import ModuleType

from nodaltest.remedies import Remedy, for_python

# What starts each further line of an error that shows a table.
DETAIL = "\n  | "
_CONTROL = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"


class NodalTestError(Exception):
    """Base of every error that nodaltest raises on purpose.

    Parameters
    ----------
    message : str
        The place, the cause and what to do.
    remedy : Remedy, optional
        The change to the call that deals with it, where only one makes sense. It is kept as the
        attribute `remedy`.
    code : str, optional
        A short name for the cause, by which nodaltest's own tests tell errors apart. Unlike the
        code of a `Notice`, it is private and may change.

    Examples
    --------
    >>> print(DataError("a pair is listed twice; add repeats up with --sum-repeats"))
    a pair is listed twice; add repeats up with sum_repeats=True
    """

    def __init__(
        self, message: str = "", remedy: Remedy | None = None, *, code: str | None = None
    ) -> None:
        super().__init__(for_python(message, remedy))
        self._shell = message
        self._code = code
        self.remedy = remedy


class DataError(NodalTestError, ValueError):
    """The data cannot be read or tested as it stands."""


class UsageError(NodalTestError, ValueError):
    """The arguments are invalid or contradict each other."""


class UnfitError(DataError):
    """The test cannot take this data. The message names the cause, and the caller adds advice."""


class DoubtWarning(UserWarning):
    """A doubt about a p-value, when ``on_doubt="warn"`` asks for it as a Python warning."""


@dataclass(frozen=True)
class Notice:
    """Something to know about a result.

    Parameters
    ----------
    code : str
        What programs match on.
    message : str
        What people read.
    remedy : Remedy, optional
        The change to the call that deals with it.

    Examples
    --------
    >>> Notice("heavy_tails", "use --null sign-flip").message
    "use null='sign-flip'"
    """

    code: str
    message: str
    remedy: Remedy | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "_shell", self.message)
        object.__setattr__(self, "message", for_python(self.message, self.remedy))


def shell_text(said: Notice | NodalTestError) -> str:
    """Return the message as it was written, with flags. Build longer messages from this one."""
    return vars(said)["_shell"]


def reworded(error: NodalTestError, message: str, remedy: Remedy | None = None) -> DataError:
    """Return a `DataError` with the same cause as `error`, and so its code, in other words."""
    return DataError(message, remedy, code=error._code)


def about(subject: str, notice: Notice) -> Notice:
    """Return the notice as said of another input, such as a covariate, without its remedy."""
    return Notice(notice.code, f"{subject}: {shell_text(notice)}")


def listing(items: Iterable[object], most: int = 6, out_of: int = 0) -> str:
    """Join items for a message, naming at most `most` of them and counting the rest.

    `out_of` is their full number, where `items` holds only the first few.
    """
    items = list(items)
    names = [shorten(str(item)) for item in items[: most + 1]]
    if (count := out_of or len(items)) > most + 1:
        return f"{', '.join(names[:most])} and {count - most:,} more"
    return ", ".join(names)


def error_lines(error: NodalTestError) -> list[str]:
    """Return an error as lines for a terminal: its message, then any table that it shows."""
    first, *details = shell_text(error).split(DETAIL)
    return [f"error: {first}", *(DETAIL[1:] + line for line in details)]


def shorten(text: str, most: int = 60) -> str:
    """Make text from a file fit on one terminal line."""
    return printable(text if len(text) <= most else text[: most - 3] + "...")


def printable(text: str) -> str:
    """Spell out whatever would act on a terminal, or reorder or break the line."""
    return (
        text if text.isprintable() else re.sub(_CONTROL, lambda found: ascii(found[0])[1:-1], text)
    )


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 node" and "1,200 nodes"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(
            f"{name} must be one of {', '.join(choices)}, not {value!r}", code="bad_choice"
        )


def check_integer(name: str, value: object, least: int, most: int | None = None) -> None:
    if isinstance(value, Integral) and int(value) >= least and (most is None or int(value) <= most):
        return
    span = f"from {least:,} to {most:,}" if most else f"of at least {least:,}"
    raise UsageError(f"{name} must be a whole number {span}, not {value!r}")


def check_probability(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise UsageError(f"{name} must lie strictly between 0 and 1, not {value!r}")


def check_switches(**switches: object) -> None:
    """Refuse text for an argument that is true or false."""
    for name, given in switches.items():
        if isinstance(given, str):  # "no" would count as True
            raise UsageError(f"{name} must be True or False, not {given!r}", code="not_a_switch")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra installs it and what needs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise NodalTestError(
            f"{purpose} needs the package {module}; install it with: "
            f"pip install '.[{extra}]' in nodaltest's folder, or pip install 'nodaltest[{extra}]' "
            "where you installed it by name",
            code="missing_extra",
        ) from None
