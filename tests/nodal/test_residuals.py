"""Residuals of the user's own model: node effects, latent factors, and simulated residuals."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, get_adaptations, refused_as, run, run_json

from nodaltest import UsageError, nodal_test
from nodaltest.nodal.mean import MeanModel
from nodaltest.nodal.statistics.lrt import lrt_centred, lrt_singular
from scripts.simulated import residuals as models

FILES = ROOT / "tests" / "fixtures" / "residuals"


def create_dummies(shape, by_wave):
    """Return the indicators of each cell's wave, sender and receiver."""
    waves, senders, receivers = np.indices(shape).reshape(3, -1)
    offset = by_wave * waves * shape[-1]
    return (
        np.hstack([pd.get_dummies(x) for x in (waves, senders + offset, receivers + offset)]) * 1.0
    )


@pytest.mark.monte_carlo
@pytest.mark.parametrize("waves, by_wave", [(1, False), (3, False), (3, True)])
@pytest.mark.parametrize("family", ["linear", "poisson", "logit"])
def test_simulated_residuals_match_statsmodels(rng, family, waves, by_wave):
    import statsmodels.api as sm

    data = models.simulate_model(rng, 24, family, 0.3, 0.5, waves, by_wave)
    observed = ~np.isnan(data.y.ravel())
    design = np.column_stack([create_dummies(data.y.shape, by_wave), data.x.ravel()])[observed]
    basis, values, _ = np.linalg.svd(design, full_matrices=False)
    families = {"linear": "Gaussian", "poisson": "Poisson", "logit": "Binomial"}
    model = sm.GLM(
        data.y.ravel()[observed], basis[:, values > 1e-8], getattr(sm.families, families[family])()
    ).fit()
    mean = models.fit_model(data, family, by_wave=by_wave)
    for kind, expected in (("pearson", model.resid_pearson), ("deviance", model.resid_deviance)):
        residuals = models.compute_residuals(data.y, mean, family, kind)
        np.testing.assert_allclose(residuals.ravel()[observed], expected, atol=1e-5)
        assert nodal_test(residuals, draws=19).mean == "replicate-" * by_wave + "additive"


@pytest.mark.parametrize(
    "name, mean",
    [
        ("null_ppml.csv", "additive"),
        ("null_srm.csv", "additive"),
        ("null_olsFE_p6.npy", "replicate-additive"),
    ],
)
def test_residuals_of_node_effects_get_an_additive_mean(name, mean):
    [record] = run_json("test", FILES / name)
    assert (record["mean"], record["reject"], record["warnings"]) == (mean, False, [])


def test_effects_for_each_replicate_match_least_squares(rng):
    observed = rng.random((3, 7, 7)) < 0.9
    observed[1, 2] = False  # a sender that is absent from one replicate
    y, loadings = rng.normal(size=(3, 7, 7)) * observed, rng.lognormal(size=(3, 7, 7))
    model = MeanModel("replicate-additive", y[None][:0], observed, False, loadings=loadings)
    design = (create_dummies(y.shape, True) * loadings.reshape(-1, 1))[observed.ravel()]
    expected = y[observed] - design @ np.linalg.lstsq(design, y[observed])[0]
    found = model.fit(y[None], False, 1e-9).residuals[0][observed]
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_bordered_determinant_matches_singular_values(rng):
    y = rng.normal(size=(5, 9, 9))
    y -= y.mean(1, keepdims=True)
    y = (y - y.mean(2, keepdims=True)) * rng.lognormal(size=9)
    np.testing.assert_allclose(lrt_centred(y, check_rank=True), lrt_singular(y, 1))


def test_node_with_no_ties_is_dropped_from_logit_residuals(rng):
    data = models.simulate_model(rng, 20, "logit", 0.3, 0.5)
    data.y[0, 4] *= 0
    residuals = models.compute_residuals(
        data.y, models.fit_model(data, "logit"), "logit", "pearson"
    )
    result = nodal_test(residuals, draws=19)
    assert (result.dropped, result.mean) == (("5",), "additive")
    assert ("separated_nodes", "drop", "5") in get_adaptations(result)


@pytest.mark.parametrize("decimals", [3, 15])
@pytest.mark.parametrize("statistic", ["lrt", "score"])
def test_residuals_of_factors_are_refused_without_their_rank(statistic, decimals):
    y = pd.read_csv(FILES / "null_lr2.csv", index_col=0).round(decimals)
    with refused_as("nearly_singular", "--fitted-rank 2"):
        nodal_test(y, statistic=statistic)
    result = nodal_test(y, statistic=statistic, fitted_rank=2)
    assert not result.reject and result.warnings == ()


def test_waves_with_factors_of_their_own_need_their_rank(rng):
    y = np.array([models.create_factor_residuals()(rng, 15) for _ in range(3)])
    with refused_as("nearly_singular", "--fitted-rank 2"):
        nodal_test(y)
    assert abs(nodal_test(y, fitted_rank=2).z) < 3.5


def test_fitted_rank_keeps_power_against_further_factors(rng):
    y = models.create_factor_residuals(rank=5, strength=3)(rng, 30)
    assert nodal_test(y, fitted_rank=2, draws=99).pvalue == 0.01


def test_invalid_fitted_rank_is_refused(rng):
    y = rng.normal(size=(8, 8))
    with refused_as("rank_too_large", "8 nodes"):
        nodal_test(y, fitted_rank=5)
    with pytest.raises(UsageError, match="fitted_rank"):
        nodal_test(y, fitted_rank=1, null="table")


def test_simulated_pvalue_is_the_rank_among_the_draws(rng, tmp_path):
    y, *draws = rng.normal(size=(40, 10, 10)) + 1
    y_statistic, *statistics = (
        nodal_test(each, mean="none", null="normal").statistic for each in (y, *draws)
    )
    expected = (1 + sum(each >= y_statistic for each in statistics)) / 40
    np.save(tmp_path / "y.npy", y)
    np.save(tmp_path / "draws.npy", draws)
    np.savez(tmp_path / "draws.npz", draws)
    for name in ("draws.npy", "draws.npz"):
        [record] = run_json("test", tmp_path / "y.npy", "--simulated", tmp_path / name)
        assert (record["pvalue"], record["null"], record["draws"]) == (expected, "simulated", 39)
    assert nodal_test(y, simulated=iter(draws)).pvalue == expected
    run("test", *[tmp_path / "y.npy"] * 2, "--simulated", tmp_path / "draws.npy", status=2)


def test_simulated_draws_are_aligned_by_label(rng):
    labels = list("abcdefgh")
    mask = rng.random((8, 8)) < 0.1
    y, *draws = (pd.DataFrame(x, labels, labels).mask(mask) for x in rng.normal(size=(20, 8, 8)))
    reordered = [draw.iloc[::-1, ::-1] for draw in draws]
    assert nodal_test(y, simulated=reordered).z == nodal_test(y, simulated=draws).z
    with refused_as("simulated_cells", "draw 1"):
        nodal_test(y, simulated=[draw.to_numpy() for draw in reordered])


def test_simulated_draws_may_be_singular_panels(rng):
    panels = rng.normal(size=(20, 3, 8, 8))
    panels -= panels.mean(3, keepdims=True)
    result = nodal_test(panels[0].round(2), simulated=panels[1:])
    assert abs(result.z) < 4 and result.warnings == ()


@pytest.mark.parametrize(
    "shape, code",
    [
        ((5, 8, 8), "too_few_simulated"),
        ((8, 8, 30), "simulated_shape"),
        ((8, 8), "simulated_shape"),
    ],
)
def test_unusable_simulated_draws_are_refused(rng, shape, code):
    with refused_as(code, "--simulated"):
        nodal_test(rng.normal(size=(8, 8)), simulated=rng.normal(size=shape))
