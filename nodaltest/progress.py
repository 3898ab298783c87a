"""Progress on standard error: a bar on a terminal, and elsewhere a line now and then."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_SECONDS_BETWEEN_LINES = 15
_WORKING = "working"

Progress = Callable[[str, int, int], None]
Tick = Callable[[], None]


def no_tick() -> None:
    """Count nothing, for work whose progress no one is shown."""
    pass


@contextmanager
def steps(progress: Progress, label: str, likely: int) -> Iterator[Tick]:
    """Yield a function to call after each step of work that takes about `likely` steps.

    The total that is shown rises if the work takes more.
    """
    done = 0

    def tick() -> None:
        nonlocal done, likely
        done += 1
        if done >= likely:
            likely += likely // 2 + 1
        progress(label, done, likely)

    progress(label, 0, likely)
    yield tick
    progress(label, likely, likely)


class Meter:
    """A progress callback, to be called with a label, the work done and the total."""

    def __init__(self, *, silent: bool = False, always_bar: bool = False) -> None:
        self._silent, self._always_bar = silent, always_bar
        self._bar: Any = None
        self._state = _WORKING
        self._began = self._last_line = time.monotonic()
        self._stages: dict[str, tuple[float, int]] = {}

    def __call__(self, label: str, done: int, total: int) -> None:
        if self._silent:
            return
        if not (self._always_bar or sys.stderr.isatty()):
            self.line(label, done, total)
            return
        if self._bar is None or self._bar.desc != label or done < self._bar.n:
            from tqdm import tqdm

            self.clear()
            self._bar = tqdm(desc=label, total=total, initial=done, unit="", leave=False)
        self._bar.total = total
        self._bar.update(done - self._bar.n)
        if done == total:
            self.clear()

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        """Keep the lines coming through long steps that report nothing, such as a large fit."""
        stop = threading.Event()

        def print_until_stopped() -> None:
            with suppress(OSError):
                while not stop.wait(1):
                    self._print_if_due()

        if not (self._silent or sys.stderr.isatty()):
            threading.Thread(target=print_until_stopped, daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            self.clear()

    def line(self, label: str, done: int, total: int) -> None:
        """Note the progress for the next line, with the time left at the stage's rate so far."""
        now = time.monotonic()
        began, first = self._stages.setdefault(label, (now, done))
        self._state = f"{label}: {done:,} of {total:,}"
        if done >= total:
            self._state = _WORKING
            del self._stages[label]
        elif done > first:
            self._state += f", about {(now - began) * (total - done) / (done - first):.0f} s left"
        self._print_if_due()

    def _print_if_due(self) -> None:
        now = time.monotonic()
        if not self._silent and now - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = now
            sys.stderr.write(f"progress: {self._state}, {now - self._began:.0f} s so far\n")
            sys.stderr.flush()

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
