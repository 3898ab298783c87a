"""Simulate power at given sizes and effects."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import (
    DataError,
    Notice,
    UsageError,
    shell_text,
)
from nodaltest.limits import MIN_NODES
from nodaltest.nodal.mean import MEANS
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.power.alternatives import AlternativeSampler, value_range
from nodaltest.nodal.power.fitted_means import AutoMeanSampler, MeanTest, create_mean_test
from nodaltest.nodal.power.result import PowerResult
from nodaltest.nodal.tables.key import NullKey
from nodaltest.simulation.draws import block_tasks
from nodaltest.simulation.resolution import cannot_reject

# A plan with a fitted mean starts here. In a smaller network a weighted fit is unstable.
_MIN_NODES_WITH_MEAN = 6

# Failed fits count as not rejected, so more of them would understate the power noticeably.
_MAX_FAILED_SHARE = 0.01


class Scenario(NamedTuple):
    """One size of data, and the alternative's parameters."""

    key: NullKey
    value: float
    column_value: float


@dataclass(frozen=True)
class Study:
    """A power study of one alternative, with `draws` simulated data sets for each scenario.

    `roots` are the square roots of a custom model's row and column correlations.
    """

    model: str
    roots: tuple[Floats | None, Floats | None]
    alpha: float
    draws: int
    nulls: NullSource
    mean: str
    _tests: dict[tuple[NullKey, str], MeanTest] = field(default_factory=dict, repr=False)

    @property
    def min_dimension(self) -> int:
        return MIN_NODES if self.mean == "none" else _MIN_NODES_WITH_MEAN

    def run(self, scenarios: Sequence[Scenario]) -> list[PowerResult]:
        """Return the share of simulated data sets that the test rejects, for each scenario."""
        tests = [self._get_test(scenario.key, self._first_mean) for scenario in scenarios]
        critical_values = [test.critical_value for test in tests]
        rejected, failed = self._count_rejections(scenarios, critical_values)

        table_warnings, _ = self.nulls.store.take_messages()
        results = []
        for index, (key, value, column_value) in enumerate(scenarios):
            if failed[index] > _MAX_FAILED_SHARE * self.draws:
                raise DataError(
                    f"the fit did not converge for {failed[index]:,} of {self.draws:,} data sets "
                    f"at {key.dimension} nodes and value {value:g}; try a less extreme value"
                )
            warnings = list(table_warnings)
            if failed[index]:
                message = f"{failed[index]} fits did not converge, and count as not rejected"
                warnings.append(Notice("failed_draws", message))
            share = rejected[index] / self.draws
            results.append(
                PowerResult(
                    model=self.model,
                    dimension=key.dimension,
                    value=None if self.model == "custom" else value,
                    column_value=column_value if self.model == "exchangeable" else None,
                    power=share,
                    standard_error=math.sqrt(share * (1 - share) / self.draws),
                    replicates=key.replicates,
                    diagonal=key.diagonal,
                    statistic_name=key.statistic,
                    alpha=self.alpha,
                    critical_value=critical_values[index],
                    null=tests[index].null.method.name,
                    mean=self.mean,
                    draws=self.draws,
                    warnings=tuple(warnings),
                )
            )
        return results

    @property
    def _first_mean(self) -> str:
        return "none" if self.mean == "auto" else self.mean

    def _get_test(self, key: NullKey, mean: str) -> MeanTest:
        """Return the test with this mean, or raise if its null cannot reject at this level."""
        if (key, mean) not in self._tests:
            self._tests[key, mean] = create_mean_test(key, mean, self.nulls, self.alpha)
        null = self._tests[key, mean].null
        distribution = null.distribution
        too_few_draws = cannot_reject(
            distribution.least_pvalue, distribution.draws, self.alpha, key.made_by
        )
        if too_few_draws:
            message = f"{null.description}: {shell_text(too_few_draws)}"
            raise UsageError(message, too_few_draws.remedy)
        return self._tests[key, mean]

    def _count_rejections(
        self, scenarios: Sequence[Scenario], critical_values: Sequence[float]
    ) -> tuple[list[int], list[int]]:
        """Simulate all scenarios in one run, and count each one's rejections and failed fits."""
        tasks: list[Callable[[], Floats]] = []
        scenario_of_task = []
        seconds = 0.0
        for index, scenario in enumerate(scenarios):
            sampler = self._sampler(*scenario)
            # Every value sees the same noise, so curves are smooth and no value affects another.
            stream = f"power {sampler.shape}"
            for _, task in block_tasks(sampler, self.draws, self.nulls.seed, stream):
                tasks.append(task)
                scenario_of_task.append(index)
            seconds += self.draws * sampler.seconds

        rejected = [0] * len(scenarios)
        failed = [0] * len(scenarios)
        done = 0
        for position, statistics in self.nulls.runner.run(tasks, seconds):
            index = scenario_of_task[position]
            rejected[index] += int(np.count_nonzero(statistics > critical_values[index]))
            failed[index] += int(np.count_nonzero(np.isnan(statistics)))
            done += len(statistics)
            self.nulls.runner.progress("power", done, self.draws * len(scenarios))
        return rejected, failed

    def _sampler(self, key: NullKey, value: float, column_value: float) -> AlternativeSampler:
        """Return the scenario's sampler, which checks the rank only where it can be deficient."""
        ends = value_range(self.model, key.dimension)
        may_be_singular = self.model == "custom" or value in ends or column_value in ends
        recipe = replace(self._get_test(key, self._first_mean).recipe, check_rank=may_be_singular)
        arguments = (recipe, key.shape, self.model, value, column_value, self.roots)
        if self.mean != "auto":
            return AlternativeSampler(*arguments)
        # For one matrix, the means that are left out equal the others.
        means = MEANS if key.replicates > 1 else ("none", "constant", "additive")
        tests = {mean: self._get_test(key, mean) for mean in means}
        return AutoMeanSampler(
            *arguments, tests={mean: (t.recipe, t.critical_value) for mean, t in tests.items()}
        )


def checked_scenario(model: str, key: NullKey, value: Any, column_value: Any) -> Scenario:
    """Return the scenario, or raise if a value is outside the model's range at this size."""
    return Scenario(
        key, _checked_value(model, key, value), _checked_value(model, key, column_value)
    )


def _checked_value(model: str, key: NullKey, value: Any) -> float:
    """Return the value as a float, moved to the end of its range if it is within rounding of it."""
    low, high = value_range(model, key.dimension)
    if not isinstance(value, int | float) or not abs(value) <= 1e6:
        raise UsageError(f"{value!r} is not a usable value for the {model} model")
    if not low - 1e-9 <= value <= high + 1e-9:
        lowest = f"-1/{key.dimension - 1}" if model == "exchangeable" else f"{low:g}"
        raise UsageError(
            f"{value:g} is outside the range of the {model} model's correlation at "
            f"{key.dimension} nodes, which is {lowest} to {high:g}",
            code="correlation_out_of_range",
        )
    for end in (low, high):
        if abs(value - end) <= 1e-9:
            return end
    return float(value)
