"""The warnings and notes of `fuzzy`."""

from typing import TYPE_CHECKING

import numpy as np

from nodaltest.design import cells
from nodaltest.errors import Notice
from nodaltest.fuzzy.calibration import MAX_RHAT, MIN_ESS
from nodaltest.network.network import Network
from nodaltest.remedies import flags, use

if TYPE_CHECKING:
    from nodaltest.fuzzy.sampler.posterior import Posterior


def convergence_warnings(rank: int, posterior: Posterior, usual_draws: int) -> list[Notice]:
    """Warn if the chains have not converged, and offer longer ones that keep the usual draws."""
    if posterior.converged:
        return []
    remedy = use(sweeps=4 * posterior.sweeps)
    if len(posterior.statistics) < usual_draws:
        remedy = use(**remedy.arguments, draws=usual_draws)
    message = (
        f"the chains for rank {rank} have not converged (R-hat {posterior.rhat:.2f} and effective "
        f"sample size {posterior.ess:.0f}, where at most {MAX_RHAT} and at least {MIN_ESS} are "
        f"needed); run them longer with {flags(remedy)}"
    )
    return [Notice("not_converged", message, remedy)]


def missing_cell_notices(network: Network, diagonal: str) -> list[Notice]:
    """Say how many missing cells the sampler imputes."""
    count = cells.count_missing(~np.isnan(network.values), diagonal)
    if not count:
        return []
    return [Notice("missing_cells", f"{count:,} missing cells are drawn from the model")]
