"""Decide what to advise when a check or a fit fails, so that advice never goes in a circle.

Raw data that cannot be tested is sent to `structure`, with any options that correct its reading.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from nodaltest.check_registry import get_check
from nodaltest.errors import DataError, Notice, UnfitError, reworded, shell_text
from nodaltest.limits import MIN_STRUCTURE_NODES
from nodaltest.network import edits
from nodaltest.network.network import Network
from nodaltest.nodal.checks import Fault
from nodaltest.nodal.noise_checks import has_raw_values
from nodaltest.remedies import Remedy, flags

_USE_STRUCTURE = "use nodaltest structure, which takes raw networks as they are"
# A remedy may drop this share of the nodes before it changes the question.
_MAX_DROPPED_SHARE = 0.1


class Adviser(NamedTuple):
    """Adds advice to the warnings and errors of one test.

    `raw` is the network as it was read, and `layout` holds the warnings about that reading.
    """

    raw: Network
    layout: Sequence[Notice]
    options_in_force: Mapping[str, Any]

    def create_warning(self, fault: Fault) -> Notice:
        """Return the warning for a fault, with the options that allow for it."""
        remedy = self._untried(fault.remedy)
        advice = f"; use {flags(remedy)}" if remedy else ""
        return Notice(fault.code, fault.cause + advice, remedy)

    @contextmanager
    def advising_on_errors(self) -> Iterator[None]:
        """Add advice to any `DataError` that is raised in the block."""
        try:
            yield
        except DataError as error:
            raise self._with_advice(error) from None

    def _with_advice(self, error: DataError) -> DataError:
        """Return the error with what to do next, and with any misreading behind it."""
        message = shell_text(error)
        remedy = self._untried(error.remedy)
        if isinstance(error, UnfitError):
            alternative = flags(remedy) if remedy else None
            if remedy is not None and "drop_empty" in remedy.arguments:
                alternative, remedy = self._cost_of_dropping(remedy)
                if remedy is None and alternative:
                    message += f" ({alternative})"
                    alternative = None
            structure = (
                self._structure_remedy()
                if remedy is None or has_raw_values(self.raw.values)
                else None
            )
            message += self._advice_text(structure, alternative)
            remedy = structure or remedy
        return reworded(error, message, remedy)

    def _untried(self, remedy: Remedy | None) -> Remedy | None:
        """Return the remedy without the options that are in force, or None if that leaves none."""
        if remedy is None or remedy.command is not None:
            return remedy
        new = {
            name: value
            for name, value in remedy.arguments.items()
            if self.options_in_force.get(name) != value
        }
        return Remedy(new) if new else None

    def _structure_remedy(self) -> Remedy | None:
        """Return the call of `structure` for this network, or None if it is too small for that."""
        if self.raw.dimension < MIN_STRUCTURE_NODES:
            return None
        reading: dict[str, Any] = {}
        for warning in self.layout:
            if warning.remedy is not None and "diagonal" not in get_check(warning.code).options:
                reading.update(warning.remedy.arguments)
        return Remedy(reading, "structure")

    def _cost_of_dropping(self, remedy: Remedy) -> tuple[str | None, Remedy | None]:
        """Return what --drop-empty would remove, in words, and the remedy if that is little."""
        try:
            dropped = self.raw.dimension - edits.drop_empty_nodes(self.raw).dimension
        except DataError:
            return None, None
        cost = f"{dropped:,} of the {self.raw.dimension:,} nodes"
        if dropped > max(2, _MAX_DROPPED_SHARE * self.raw.dimension):
            return f"--drop-empty would go on until it had removed {cost}", None
        if not dropped:
            return None, None
        return f"--drop-empty, which removes {cost}", remedy

    def _advice_text(self, structure: Remedy | None, alternative: str | None) -> str:
        """Return the clause that ends a message. `alternative` is a way to stay with this test."""
        if structure is None:
            return f"; use {alternative}" if alternative else ""
        text = f"; {_USE_STRUCTURE}"
        if self.options_in_force["difference"]:
            text += " and so tests the waves, not their changes"
        if alternative:
            text += f" (or stay with this test, and use {alternative})"
        return text
