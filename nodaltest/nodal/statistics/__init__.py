"""The test statistics that `--statistic` chooses among.

Each takes a batch of standardised data sets and returns one value for each. `lrt` is the paper's,
and the others are ours. To add one, write a module with a `Statistic`, and list it in `STATISTICS`.
"""

from nodaltest.nodal.statistics.combined import Combined
from nodaltest.nodal.statistics.lrt import LikelihoodRatio
from nodaltest.nodal.statistics.score import Score
from nodaltest.nodal.statistics.statistic import Statistic

STATISTICS: dict[str, Statistic] = {
    "lrt": LikelihoodRatio(),
    "score": Score(),
    "combined": Combined(),
}
