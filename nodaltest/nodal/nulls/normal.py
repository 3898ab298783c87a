"""`--null normal`: the quickest normal null that is sound for the data."""

from nodaltest.nodal.nulls.analytic import Analytic, is_checked, is_one_directed_matrix
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullMethod
from nodaltest.nodal.nulls.simulated import Simulated
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.nulls.tabled import Tabled
from nodaltest.nodal.tables.key import TABLE_DRAWS, NullKey
from nodaltest.simulation.draws import default_draws

# Tables for one directed matrix are shipped up to this many nodes.
_LARGEST_SHIPPED_NODES = 100

# A simulation that is estimated to take no longer than this is preferred, since it is exact.
_QUICK_SECONDS = 2


class Normal(NullMethod):
    """A stored table if a good one exists; else the analytic null, or a new table.

    Node effects and latent factors change the null, so with them it is the parametric bootstrap.
    """

    name = "normal"

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        if fitted is not None and fitted.fit.recipe.needs_bootstrap:
            return Simulated().choose(key, source, fitted)

        # `draws` is the least that a stored table must have, so that a quick trial with few draws
        # never coarsens a later result.
        sampler = key.sampler()
        draws = source.draws or default_draws(sampler)
        if not is_checked(key):
            analytic = False
        elif is_one_directed_matrix(key):
            # This approximation is as accurate as a full table.
            analytic = key.dimension > _LARGEST_SHIPPED_NODES
            if analytic:
                draws = source.draws or TABLE_DRAWS
        else:
            # Draws that were asked for are made: they are the way to a smaller p-value.
            analytic = source.draws is None and draws * sampler.seconds > _QUICK_SECONDS

        table = source.store.find(key, source.seed, source.runner)
        if table is not None and table.null.draws >= draws:
            return Tabled().from_table(table, source)
        if analytic:
            return Analytic().choose(key, source)
        table = source.store.build_on_demand(key, draws, source.seed, source.runner)
        return Tabled().from_table(table, source)
