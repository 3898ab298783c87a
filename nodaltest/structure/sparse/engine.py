"""The engine for large networks with few ties, whose time and memory follow the ties."""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.design.covariates.for_layers import drop_absorbed, layer_covariates
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import DataError, Notice, counted
from nodaltest.memory import check_memory, keep_freed_memory, memory_limit
from nodaltest.network.network import Network
from nodaltest.progress import Tick, steps
from nodaltest.remedies import use
from nodaltest.simulation.joint import JointNull
from nodaltest.simulation.runner import Runner
from nodaltest.simulation.settings import SimulationSettings
from nodaltest.structure import calibration
from nodaltest.structure.calibration import SPARSE_MAX_DIMENSIONS
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.engine import MAX_CATEGORIES, NeedsDenseEngine, Settings, Tested
from nodaltest.structure.explained import DevianceDrop
from nodaltest.structure.groups.blockmodel import BlockmodelFitter
from nodaltest.structure.groups.sparse_search import SparseSearch
from nodaltest.structure.groups.tables import BlockTable
from nodaltest.structure.null_test import NullTest, affordable_draws, noise_threshold
from nodaltest.structure.nulls import NULLS
from nodaltest.structure.nulls.method import Problem
from nodaltest.structure.nulls.sequential import (
    SequentialTest,
    draws_for_pvalue_below,
    measure_draws,
    sequential_test,
)
from nodaltest.structure.nulls.sparse_rewiring import measure_sparse_rewirings
from nodaltest.structure.nulls.sparse_sign_flips import (
    BETHE_HESSIAN,
    CYCLES,
    LEADING,
    SIZES,
    SparseSignFlips,
)
from nodaltest.structure.sparse.classes import ClassFit, NodeClasses
from nodaltest.structure.sparse.cycles import FourCycles
from nodaltest.structure.sparse.presence import PresenceResiduals, flag_stored_pairs
from nodaltest.structure.sparse.ranked import CategoryDesign, SparseRankedNetwork, TooManyCategories
from nodaltest.structure.sparse.sizes import SizeResiduals
from nodaltest.structure.sparse.ties import SparseFittedNetwork
from nodaltest.structure.terms import Coefficients, Terms, separates

# The most terms that the Newton system of the fit can take.
_MAX_TERMS = 1000
# Beyond so many categories, the pairs within those of up to so many nodes are stored. A category's
# cycles grow as the cube of its size, and its part of a low-rank factor with the number of nodes.
_MAX_FACTORED_CATEGORIES = 30
_MAX_STORED_SIZE = 80
# The progress bar expects this many steps in the fit.
_LIKELY_FIT_STEPS = 6
# These come from measured peaks of memory. The low-rank factors grow with the categories.
_BYTES_PER_CELL = 130
_BYTES_PER_NODE = 1200
_BYTES_PER_NODE_AND_CATEGORY = 240
_BYTES_PER_CELL_IN_A_DRAW = 40

_NOT_CONVERGED = Notice(
    "not_converged",
    "the fit did not converge, and what it left undone may pass for structure; leave out "
    "covariates that all but decide the ties",
)
_SIZES_NOT_TESTED = Notice(
    "sizes_not_tested",
    "only who has a tie is tested, since the sizes vary only in the ties of hubs; the dense engine "
    "tests those too",
)


class _CategoryTerms(NamedTuple):
    """The covariates' `values`, of shape (term, row category, column category).

    `categories` has each row's and each column's, in the canonical order. Where the categories are
    many, `background` has the values less each --same within its small categories.
    """

    values: Floats
    categories: tuple[Integers, Integers]
    background: Floats | None = None

    @classmethod
    def from_design(cls, design: CategoryDesign, ranked: SparseRankedNetwork) -> _CategoryTerms:
        values = layer_covariates(design, 0)
        rows, columns = design.categories[0][ranked.rows], design.categories[1][ranked.columns]
        _, height, width = values.shape
        if max(height, width) <= _MAX_FACTORED_CATEGORIES:
            return cls(values, (rows, columns))
        row_partners = values @ np.bincount(columns, minlength=width)
        column_partners = np.bincount(rows, minlength=height) @ values
        sizes = np.maximum(row_partners[:, :, None], column_partners[:, None, :])
        is_same = np.array([column.block is None for column in design.columns])[:, None, None]
        return cls(values, (rows, columns), values * ~(is_same & (sizes <= _MAX_STORED_SIZE)))

    def count_factored_categories(self) -> int:
        """Return the number of categories that add to the rank of the tables over classes."""
        values = self.values if self.background is None else self.background
        return len(np.unique(values.swapaxes(0, 1), axis=0)) if len(values) else 1

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> _CategoryTerms:
        return cls(np.zeros((0, 1, 1)), (np.zeros(shape[0], int), np.zeros(shape[1], int)))


class _Outcome(NamedTuple):
    """One fit and its test. The cycles leave out the `left_out` nodes of highest degree."""

    null_test: NullTest
    fit: ClassFit
    sizes: SizeResiduals | None
    search: SparseSearch
    left_out: int


class SparseEngine:
    """Fits the null model and runs the test when it is made. `Engine` describes its methods.

    It raises NeedsDenseEngine for data that it cannot take.
    """

    name = "sparse"

    def __init__(
        self,
        network: Network,
        covariates: Covariates,
        simulation: SimulationSettings,
        settings: Settings,
    ) -> None:
        keep_freed_memory()
        self._ranked = ranked = SparseRankedNetwork(network)
        if ranked.missing > calibration.MAX_MISSING_PER_TIE * ranked.ties.nnz:
            raise NeedsDenseEngine(f"as many as {counted(ranked.missing, 'missing cell')}")
        design = _category_design(ranked, covariates)
        ranked.rank_and_sort()
        drop_absorbed(design, node_effects=True, whole_tables=True)
        terms = Terms(design, straight=True)
        category_terms = _CategoryTerms.empty(ranked.ranks.shape)
        if terms.names:
            category_terms = _CategoryTerms.from_design(design, ranked)
        self._null = NULLS[settings.null]
        is_binary = ranked.data_kind == "binary"
        self._null.check_problem(Problem(is_binary, 1, False, bool(terms.names)))
        if self._null.is_exact and ranked.missing:
            raise NeedsDenseEngine(f"--null {settings.null} with missing cells", use(null=None))

        self._seed = simulation.seed
        self._terms = category_terms
        outcome = self._test(category_terms, simulation.runner, settings.alpha, simulation.draws)
        self.null_test = outcome.null_test
        self._fit = outcome.fit
        self._sizes = outcome.sizes
        self._search = outcome.search
        self.placed = self._search.network.placed

        hurdle = SIZES in self.null_test.extra_statistics
        parts = ["presence", "size"] if hurdle else ["ties"]
        warnings = list(design.warnings)
        if not (outcome.fit.converged or self._null.is_exact):
            warnings.append(_NOT_CONVERGED)
        notices = list(design.notices)
        if outcome.left_out:
            busiest = counted(outcome.left_out, "node")
            message = f"to save time, the cycles leave out the busiest {busiest}"
            notices.append(Notice("cycles_in_part", message))
        if ranked.valued and not hurdle:
            # Sizes that were not tested could overturn only a finding of no structure.
            (notices if self.null_test.rejects else warnings).append(_SIZES_NOT_TESTED)
        self.tested = Tested(
            network=network,
            ties=ranked.ties,
            symmetric=ranked.symmetric,
            contests=False,
            data_kind=ranked.data_kind,
            missing_cells=ranked.missing,
            layers=1,
            parts=parts,
            hurdle=hurdle,
            binary=not hurdle,
            coefficients=_coefficients(outcome.fit, terms, category_terms.values, parts[0]),
            warnings=warnings,
            notices=notices,
        )

    def _test(
        self, terms: _CategoryTerms, runner: Runner, alpha: float, draws: int | None
    ) -> _Outcome:
        """Fit the model with these `terms`, draw from the null, and find the dimensions."""
        ranked = self._ranked
        with steps(runner.progress, "fitting", _LIKELY_FIT_STEPS) as tick:
            fit = _fit_classes(ranked, terms, tick)
            runner = _within_memory(runner, ranked, fit, terms)
            presence = PresenceResiduals(
                ranked.ranks, fit, ranked.network.two_mode, ranked.symmetric
            )
            tick()
            sizes = _fit_sizes(ranked, presence, terms)
        cycles = FourCycles(presence.cells, ranked.symmetric, runner)
        sampler = SparseSignFlips(presence, sizes, cycles, self._seed)
        if self._null.is_exact:
            observed, drawn = measure_sparse_rewirings(ranked.ranks, sampler, draws, runner)
            max_draws, joint_null = len(drawn), JointNull.of(observed, drawn, np.zeros(2))
            statistics = np.vstack([observed, drawn])
            test = SequentialTest(sampler.names, statistics, joint_null, joint_null.pvalue)
        else:
            max_draws = draws or max(affordable_draws(sampler), draws_for_pvalue_below(alpha))
            test = sequential_test(sampler, runner, alpha, max_draws, stop_early=draws is None)

        presence, sizes, leading = _clearest_residuals(sampler, test, runner)
        top, null_leading = leading[0], leading[1:]
        null_leading = null_leading[~np.isnan(null_leading)]
        threshold = noise_threshold(null_leading, alpha)
        network = SparseFittedNetwork(ranked.ranks, presence, sizes, ranked.valued, runner)
        search = SparseSearch(network, threshold, top)
        eigenvalues = np.array([top])
        if test.pvalue <= alpha and top > threshold:
            first, *others = search.spectrum().shares[0]
            # Both are lower bounds on the top eigenvalue.
            eigenvalues = np.array([max(top, first), *(x for x in others if x > threshold)])
        null_test = NullTest(
            null_draws=test.statistics[1:],
            joint_null=test.joint_null,
            pvalue=test.pvalue,
            alpha=alpha,
            eigenvalues=eigenvalues[:SPARSE_MAX_DIMENSIONS],
            null_leading=null_leading,
            aspect=min(ranked.ranks.shape) / max(ranked.ranks.shape),
            extra_statistics=tuple(test.names[2:]),
            max_draws=max_draws,
            truncated=len(eigenvalues) > SPARSE_MAX_DIMENSIONS,
        )
        return _Outcome(null_test, fit, sampler.sizes, search, cycles.left_out)

    def deviance_drop(self) -> DevianceDrop:
        """Return the drop in the deviance of presence, plus that of any sizes."""
        # The same classes make the two models nested, even where near degrees share a class.
        no_terms = self._terms.values[:0]
        plain = ClassFit(
            self._ranked.ranks, self._fit.sides, no_terms, self._ranked.network.two_mode
        )
        deviance = plain.deviance - self._fit.deviance
        freedom = len(self._terms.values)
        cells = float(self._fit.pairs.sum())
        if self._sizes is not None:
            deviance += self._sizes.covariate_deviance
            freedom *= 2
        if self._search.network.sizes is not None:
            # The dimensions are then those of a sum of two residuals, with twice the variation.
            cells *= 2
        copies = 2 if self._ranked.symmetric else 1
        return DevianceDrop(deviance / copies, freedom, cells / copies)

    def spectrum(self, count: int) -> Spectrum:
        return self._search.spectrum()

    def fold_fitter(self, expected: int, asked: int | None) -> BlockmodelFitter:
        return self._search.fold_fitter(self.null_test, expected, asked)

    def whole_fitter(self, count: int) -> BlockmodelFitter:
        return self._search.whole_fitter(self.null_test, count)

    def sides(self, by_node: Integers) -> tuple[Integers, Integers]:
        m, n = self._ranked.ranks.shape
        return by_node[:m], by_node[-n:]

    def tables(self, rows: Integers, columns: Integers) -> dict[str, BlockTable]:
        return {"positive": BlockTable(*self._search.network.between(rows, columns))}

    def restore_order(self, by_row: Floats, by_column: Floats) -> tuple[Floats, Floats]:
        return self._ranked.restore(by_row, by_column)

    def mean_residuals(self, rows: Integers, columns: Integers) -> Floats:
        z = self._search.network.whole().residual_matrix()
        row_bins, of_rows = np.unique(rows[self._ranked.rows], return_inverse=True)
        column_bins, of_columns = np.unique(columns[self._ranked.columns], return_inverse=True)
        counts = np.outer(np.bincount(of_rows), np.bincount(of_columns))
        # Isolated nodes were left out, and their residuals are zero.
        sums = np.zeros((rows.max() + 1, columns.max() + 1))
        sums[np.ix_(row_bins, column_bins)] = z.means_between(of_rows, of_columns) * counts
        return sums / np.outer(np.bincount(rows), np.bincount(columns))


def _category_design(ranked: SparseRankedNetwork, covariates: Covariates) -> CategoryDesign:
    """Return the design over categories, or raise NeedsDenseEngine if it is too large."""
    try:
        design = CategoryDesign(ranked, covariates, MAX_CATEGORIES)
    except TooManyCategories:
        feature = f"covariates of over {MAX_CATEGORIES} categories, when crossed"
        raise NeedsDenseEngine(feature, use(same=None, blocks=None)) from None
    if len(design.columns) > _MAX_TERMS:
        feature = f"--blocks with over {_MAX_TERMS:,} pairs of categories"
        raise NeedsDenseEngine(feature, use(blocks=None))
    return design


def _fit_classes(ranked: SparseRankedNetwork, terms: _CategoryTerms, tick: Tick) -> ClassFit:
    """Fit the logistic model of presence, and raise an error if it leaves nothing to test."""
    ranks = ranked.ranks
    out_degrees = np.diff(ranks.indptr)
    in_degrees = np.bincount(ranks.indices, minlength=ranks.shape[1])
    rows = NodeClasses.of(out_degrees, terms.categories[0])
    columns = NodeClasses.of(in_degrees, terms.categories[1])
    fit = ClassFit(
        ranks, (rows, columns), terms.values, ranked.network.two_mode, tick, terms.background
    )
    if np.vdot(fit.pairs, fit.variances) < calibration.MIN_VARIANCE_PER_TIE * ranks.nnz:
        if ranked.valued:
            raise NeedsDenseEngine("values in cells that are all but sure to have a tie")
        raise DataError(
            "the nodes' degrees all but settle their ties, so nothing is left to test",
            code="degrees_settle_ties",
        )
    return fit


def _within_memory(
    runner: Runner, ranked: SparseRankedNetwork, fit: ClassFit, terms: _CategoryTerms
) -> Runner:
    """Return the runner with no more threads than fit in memory, or raise if none does."""
    cells = ranked.ranks.nnz + int(fit.pairs[flag_stored_pairs(fit)].sum())
    nodes = max(ranked.ranks.shape)
    low_rank = _BYTES_PER_NODE_AND_CATEGORY * nodes * terms.count_factored_categories()
    needed = _BYTES_PER_CELL * cells + _BYTES_PER_NODE * nodes + low_rank
    check_memory(needed, f"testing {nodes:,} nodes and {ranked.tie_count:,} ties")
    return runner.within(memory_limit() - needed, _BYTES_PER_CELL_IN_A_DRAW * cells + low_rank / 2)


def _fit_sizes(
    ranked: SparseRankedNetwork, presence: PresenceResiduals, terms: _CategoryTerms
) -> SizeResiduals | None:
    """Fit the sizes of the light ties, or return None if they do not vary enough."""
    is_light = ~presence.is_heavy[presence.is_tie]
    if not ranked.vary_enough(ranked.ranks.data[is_light]):
        return None
    probabilities = presence.means[presence.is_light]
    return SizeResiduals(
        ranked.ranks, is_light, probabilities, ranked.symmetric, terms.values, terms.categories
    )


def _coefficients(fit: ClassFit, terms: Terms, values: Floats, part: str) -> Coefficients:
    """Return the slopes on the log-odds of a tie, as those of the `part` of this name."""
    if not terms.names:
        return Coefficients({}, {}, {}, [])
    slopes = terms.coefficients([fit.slopes])
    has_ties = fit.by_category(fit.ties) > 0
    has_gaps = fit.by_category(fit.pairs - fit.ties) > 0
    separating = [
        name
        for name, x in zip(terms.names, values, strict=True)
        if separates(x, has_ties, has_gaps)
    ]
    return Coefficients(slopes, {part: slopes}, {}, separating)


def _clearest_residuals(
    sampler: SparseSignFlips, test: SequentialTest, runner: Runner
) -> tuple[PresenceResiduals, SizeResiduals | None, Floats]:
    """Return the residuals in which the structure is clearest, in which to look for dimensions.

    They are presence plus sizes, if those plainly have structure, or else presence under whichever
    weights gave the larger z. The last item has their leading share in the data and in each draw.
    """
    presence, sizes = sampler.presence, sampler.sizes
    z = dict(zip(test.names, test.joint_null.z, strict=True))
    min_z_score = max(calibration.SIZES_DESCRIBE_Z, z[CYCLES] / 2, z[LEADING] / 2)
    if sizes is not None and z[SIZES] > min_z_score:
        draws = range(min(1 + calibration.FIRST_LOOK, len(test.statistics)))
        shares = measure_draws([sampler.leading_with_sizes], draws, runner, sampler.seconds)[:, 0]
        return presence, sizes, np.r_[shares[0], sampler.with_variance_floor(LEADING, shares[1:])]
    if z.get(BETHE_HESSIAN, -np.inf) > z[LEADING]:
        column = test.names.index(BETHE_HESSIAN)
        return presence.with_bethe_hessian_weights, None, test.statistics[:, column]
    return presence, None, test.statistics[:, test.names.index(LEADING)]
