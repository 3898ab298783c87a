"""Try a remedy on the source before it is offered, so that advice never leads nowhere.

A reader proposes a remedy with an error or a warning. It is kept only if it makes no choice among
the data, and if following it, and any remedies after it, ends in a reading. The message stands
either way.
"""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from nodaltest.errors import DataError, NodalTestError, Notice, reworded, shell_text
from nodaltest.network.network import Network, replace_fields
from nodaltest.network.notices import warnings_among
from nodaltest.read.options import READ_OPTION_NAMES, ReadOptions, as_texts
from nodaltest.read.source import spool_stream
from nodaltest.remedies import Remedy

# These options pick one part of the data among several, and only the user knows which is meant.
_CHOICES = frozenset({"where", "layers", "sheet", "value_column", "time_column"})
# A remedy may lead to this many more, one after another.
_MOST_FURTHER_STEPS = 3


def read_with_tried_remedies[Reading](
    read: Callable[[Any, ReadOptions], Reading],
    source: Any,
    options: ReadOptions,
    retry: Callable[[Any, ReadOptions], object],
) -> Reading:
    """Return read(source, options), withdrawing each remedy that fails its trial.

    `retry` reads the source under the options that a remedy asks for.
    """
    with _rereadable(source) as rewound:

        def attempt(changed: ReadOptions) -> object:
            return retry(rewound(), changed)

        try:
            reading = read(rewound(), options)
        except DataError as error:
            if error.remedy is None or _leads_to_a_reading(error.remedy, options, attempt):
                raise
            raise reworded(error, shell_text(error)) from None
        # A `Network` that is passed in has notices about another source, tried when that was read.
        if not isinstance(reading, Network) or isinstance(source, Network):
            return reading
        failed = [
            warning
            for warning in warnings_among(reading.notices)
            if warning.remedy and not _leads_to_a_reading(warning.remedy, options, attempt)
        ]
    if not failed:
        return reading
    notices = tuple(
        Notice(notice.code, shell_text(notice)) if notice in failed else notice
        for notice in reading.notices
    )
    return replace_fields(reading, notices=notices)  # type: ignore[return-value]


def _leads_to_a_reading(
    remedy: Remedy | None, options: ReadOptions, attempt: Callable[[ReadOptions], object]
) -> bool:
    """Return whether the source can be read by following this remedy and those that come next."""
    for _ in range(1 + _MOST_FURTHER_STEPS):
        if remedy is None or _CHOICES & remedy.arguments.keys():
            return False
        if remedy.command is not None or not remedy.arguments.keys() <= READ_OPTION_NAMES:
            # It is not about reading, so there is nothing to try.
            return True
        try:
            changed = _with_remedy(options, remedy)
            if changed == options:
                return False
            options = changed
            attempt(options)
        except NodalTestError as error:
            remedy = error.remedy
        else:
            return True
    return False


def _with_remedy(options: ReadOptions, remedy: Remedy) -> ReadOptions:
    """Return the options as `Remedy` says to change them: a list adds, and None leaves out."""
    changes: dict[str, Any] = {}
    for name, value in remedy.arguments.items():
        given = getattr(options, name)
        if value is None:
            value = getattr(ReadOptions(), name)
        elif isinstance(given, tuple):
            value = tuple(dict.fromkeys(given + as_texts(value)))
        changes[name] = value
    return replace(options, **changes)


@contextmanager
def _rereadable(source: Any) -> Iterator[Callable[[], Any]]:
    """Give a function that returns the source with each of its streams back at its start."""
    is_list = isinstance(source, list | tuple)
    items: Sequence[Any] = source if is_list else [source]
    if not any(hasattr(item, "read") for item in items):
        yield lambda: source
        return
    with ExitStack() as stack:
        own, starts = list(items), {}
        for at, item in enumerate(items):
            if isinstance(item, io.BytesIO | io.StringIO):
                starts[at] = item.tell()
            elif hasattr(item, "read"):
                try:
                    own[at] = stack.enter_context(spool_stream(item))
                except OSError as error:
                    raise DataError(f"cannot be read: {error.strerror or error}") from None
                starts[at] = 0

        def rewound() -> Any:
            for at, start in starts.items():
                own[at].seek(start)
            return own if is_list else own[0]

        yield rewound
