import numpy as np
import pytest
from helpers import REFERENCE, reference_rows, statistic
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from nodaltest import DataError, nodal_test
from nodaltest.nodal import null_fit
from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.statistics import STATISTICS, flip_flop

BOTH = pytest.mark.parametrize("name", ["lrt", "score"])


@BOTH
@pytest.mark.parametrize("row", reference_rows("statistics.csv"))
def test_reference_values(row, name):
    found = statistic(
        np.load(REFERENCE / row["file"]),
        statistic=name,
        diagonal=row["diagonal"],
        replicate_variances=row["replicate_variances"] or "unequal",
    )
    assert found == pytest.approx(float(row[name]), rel=1e-7)


@given(
    seed=st.integers(0, 10**6),
    m=st.integers(5, 9),
    p=st.integers(1, 4),
    decades=st.sampled_from([1, 4, 10, 100]),
    diagonal=st.sampled_from(["observed", "missing"]),
    name=st.sampled_from(["lrt", "score"]),
)
def test_invariant_to_scales_transposition_and_relabelling(seed, m, p, decades, diagonal, name):
    rng = np.random.default_rng(seed)
    y, order = rng.standard_normal((p, m, m)), rng.permutation(m)
    moved = y[:, order][:, :, order].swapaxes(1, 2)
    for shape in ((p, 1, 1), (m, 1), (m,)):
        moved = moved * 10.0 ** (decades * rng.choice([-1, 1, rng.uniform(-1, 1)], shape))
    options = {"diagonal": diagonal, "statistic": name}
    assert statistic(moved, **options) == pytest.approx(statistic(y, **options), rel=1e-7)


@pytest.mark.parametrize("equal", [True, False])
def test_closed_form_for_two_replicates_matches_iteration(rng, equal):
    y = rng.standard_normal((4, 2, 9, 9))
    y[0, 0, 0] = y[0, 0, 1]  # one replicate alone may be singular
    z = standardise(y, fit_null(y, equal, 1e-10))
    closed = Recipe(
        STATISTICS["lrt"], equal_variances=equal, check_rank=True
    ).evaluate_standardised(z)
    np.testing.assert_allclose(closed, flip_flop.flip_flop(z, equal, 1e-10), rtol=1e-6)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_batch_gives_what_each_member_gives_alone(rng, p):
    y = rng.standard_normal((20, p, 5, 5)) * rng.lognormal(0, 2, (20, p, 5, 5))
    recipe = Recipe(STATISTICS["lrt"], tolerance=1e-10)
    alone = [recipe.evaluate(one[None].copy())[0] for one in y]
    np.testing.assert_allclose(recipe.evaluate(y.copy()), alone, rtol=1e-8)


@BOTH
def test_triangular_matrix_has_no_null_mle_and_a_statistic_of_zero(rng, name):
    assert statistic(
        np.triu(rng.standard_normal((8, 8))), statistic=name, accept="one_triangle"
    ) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_cells_on_no_matching_change_nothing(rng, p):
    y = rng.standard_normal((p, 8, 8))
    y[:, 4:, :4] = 0
    blocks = y.copy()
    blocks[:, :4, 4:] = 0
    unpruned = Recipe(STATISTICS["lrt"], tolerance=1e-10).evaluate(y[None].copy())[0]
    assert statistic(y) == pytest.approx(statistic(blocks), rel=1e-9)
    assert statistic(y) == pytest.approx(unpruned, rel=1e-5)


def test_dominant_diagonal_matches_a_general_optimiser(rng):
    """Plain Sinkhorn iteration stalls here."""
    m = 6
    y = rng.lognormal(size=(m, m)) + np.diag(rng.uniform(300, 900, m))

    def deviance(logs):
        return (y**2 * np.exp(-logs[:m, None] - logs[m:])).sum() + m * logs.sum() - m * m

    start = np.tile(np.log(y.diagonal()), 2)
    best = optimize.minimize(deviance, start, method="BFGS", jac="3-point", options={"gtol": 1e-10})
    expected = best.fun - m * np.linalg.slogdet(y @ y.T / m)[1]
    assert statistic(y) == pytest.approx(expected, rel=1e-4)


def test_nearly_proportional_replicates_converge_to_what_alternating_updates_reach(
    rng, monkeypatch
):
    y = rng.standard_normal((6, 6)) + 0.1 * rng.standard_normal((3, 6, 6))
    with_newton = statistic(y)
    monkeypatch.setattr(flip_flop, "_ALTERNATING_ITERATIONS", 50_000)
    assert with_newton == pytest.approx(statistic(y), rel=1e-7)


@pytest.mark.parametrize(("module", "p"), [(null_fit, 1), (flip_flop, 3)])
def test_failure_to_converge_is_an_error(rng, monkeypatch, module, p):
    monkeypatch.setattr(module, "_ALTERNATING_ITERATIONS", 2)
    monkeypatch.setattr(module, "_NEWTON_ITERATIONS", 0)
    with pytest.raises(DataError):
        nodal_test(rng.standard_normal((p, 10, 10)))
