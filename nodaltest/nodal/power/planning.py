"""Search for the fewest nodes or replicates, or the least effect, that reaches a target power."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nodaltest.errors import DataError, UsageError, reworded, shell_text
from nodaltest.nodal.power.result import Plan, PowerResult
from nodaltest.nodal.power.study import Scenario, Study, checked_scenario
from nodaltest.remedies import flags, use

# The largest of each unknown that is tried. A correlation stops at 1.
UPPER_LIMITS = {"nodes": 400, "replicates": 100, "value": 10}
# Beyond the shipped tables, a second search would take many times as long as that for T.
_MAX_COMPARED_SIZE = 100


@dataclass(frozen=True)
class Planner:
    """Solves a `study` for one unknown. `variances` is the model for several replicates."""

    study: Study
    solve_for: str
    target_power: float
    variances: str

    def create_plan(self, scenario: Scenario) -> PowerResult:
        """Return the result at the solution. One for T also has that of the combined statistic."""
        limit: float = UPPER_LIMITS[self.solve_for]
        try:
            result = self._solve(scenario, limit)
        except DataError as error:
            solution = self._solve_with_combined(scenario, min(limit, _MAX_COMPARED_SIZE))
            if solution is None:
                raise
            remedy = use(statistic="combined")
            unit = "as the value" if self.solve_for == "value" else self.solve_for
            message = f"{shell_text(error)}; {flags(remedy)} needs {solution:g} {unit}"
            raise reworded(error, message, remedy) from None
        limit = min(self._get_solution(result), _MAX_COMPARED_SIZE)
        return replace(
            result,
            combined_solution=self._solve_with_combined(scenario, limit),
            _plan=Plan(self.solve_for, self.target_power),
        )

    def _solve_with_combined(self, scenario: Scenario, limit: float) -> float | None:
        """Return what the combined statistic needs in place of T, if that is at most `limit`."""
        if scenario.key.statistic != "lrt":
            return None
        key = replace(scenario.key, statistic="combined")
        try:
            return self._get_solution(self._solve(scenario._replace(key=key), limit))
        except DataError, UsageError:  # the second is for a level beyond its tables' draws
            return None

    def _get_solution(self, result: PowerResult) -> float:
        sizes = {"nodes": result.dimension, "replicates": result.replicates}
        return sizes.get(self.solve_for, result.value or 0.0)

    def _solve(self, scenario: Scenario, limit: float) -> PowerResult:
        if self.solve_for == "value":
            return self._find_value(scenario, limit)
        return self._find_size(scenario, int(limit))

    def _find_value(self, scenario: Scenario, limit: float) -> PowerResult:
        """Bisect a grid of values about 1% apart. They share their noise, so power is monotone."""
        grid = np.geomspace(0.001, UPPER_LIMITS["value"], 1000)
        if self.study.model != "blockmodel":
            grid = np.tanh(grid)
        values = sorted({0.0, *(float(f"{value:.3g}") for value in grid)})
        values = [value for value in values if value <= limit]

        @cache
        def simulate_power(value: float) -> PowerResult:
            return self.study.run([scenario._replace(value=value)])[0]

        index = bisect_left(values, self.target_power, key=lambda v: simulate_power(v).power)
        if index == len(values):
            raise self._create_unreachable_error(
                simulate_power(values[-1]), f"the value {values[-1]:g}", "a larger design"
            )
        return simulate_power(values[index])

    def _find_size(self, scenario: Scenario, max_size: int) -> PowerResult:
        """Double the size until the target is reached, and then bisect."""
        key, value, column_value = scenario
        solve_for, model = self.solve_for, self.study.model
        min_size = self.study.min_dimension if solve_for == "nodes" else 1
        reason = "the most that is tried"
        if solve_for == "nodes" and model == "exchangeable" and min(value, column_value) < 0:
            # At the end of its range the data is singular, which no real study would be.
            end = math.ceil(-1 / min(value, column_value) - 1e-9)
            if end < min_size:
                raise DataError("so negative a correlation is singular or impossible at any size")
            if end < max_size:
                max_size, reason = end, "beyond which that correlation is singular or impossible"

        @cache
        def simulate_power(size: int) -> PowerResult:
            m, p = (size, key.replicates) if solve_for == "nodes" else (key.dimension, size)
            sized = replace(key, dimension=m, replicates=p, replicate_variances=self.variances)
            return self.study.run([checked_scenario(model, sized, value, column_value)])[0]

        low = high = min_size
        while simulate_power(high).power < self.target_power:
            if high == max_size:
                raise self._create_unreachable_error(
                    simulate_power(high), f"{high} {solve_for}, {reason}", "a larger effect"
                )
            low, high = high + 1, min(2 * high, max_size)
        size = bisect_left(
            range(high), self.target_power, low, key=lambda size: simulate_power(size).power
        )
        best = simulate_power(size)
        # Power has been seen to rise only if a smaller size failed. T loses one pair among many.
        if size < max_size and (size == min_size or (model, solve_for) == ("sparse", "nodes")):
            larger = min(4 * size + 8, max_size)
            later = simulate_power(larger)
            if later.power < best.power - 3 * math.hypot(best.standard_error, later.standard_error):
                raise DataError(
                    f"more {solve_for} do not help: power falls from {best.power:.2f} at {size} to "
                    f"{later.power:.2f} at {larger}; plan with --solve-for replicates, or list the "
                    "power at sizes of your own with -m"
                )
        return best

    def _create_unreachable_error(self, last: PowerResult, where: str, advice: str) -> DataError:
        return DataError(
            f"power {self.target_power:g} is out of reach: it is {last.power:.2f} at {where}; plan "
            f"for {advice}, or with another --solve-for or --statistic",
            code="power_out_of_reach",
        )
