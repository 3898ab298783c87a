import dataclasses
import doctest
import inspect
import subprocess
import sys
from functools import partial
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pytest
from helpers import PAPER, refused_as

import nodaltest
from nodaltest import DataError, DoubtWarning, UsageError, fuzzy_test, nodal_test, structure_test
from nodaltest.cli.main import cli
from nodaltest.remedies import FUNCTIONS

PUBLIC = {name: getattr(nodaltest, name) for name in nodaltest.__all__}


@pytest.mark.parametrize("name", [n for n in PUBLIC if ">>>" in PUBLIC[n].__doc__ or n.islower()])
def test_docstring_examples(name):
    [example] = doctest.DocTestFinder(recurse=False).find(PUBLIC[name], globs=PUBLIC)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
    if name.islower():
        kinds = [each.kind for each in inspect.signature(PUBLIC[name]).parameters.values()]
        assert kinds.count(inspect.Parameter.POSITIONAL_OR_KEYWORD) <= 2


@pytest.mark.parametrize("command", FUNCTIONS)
def test_literal_choices_are_the_commands_choices(command):
    annotations, compared = PUBLIC[FUNCTIONS[command]].__annotations__, 0
    for option in cli.get_command(None, command).params:
        if hasattr(option.type, "choices") and option.name in annotations:
            hint = annotations[option.name]
            literal = hint if get_origin(hint) is Literal else get_args(hint)[0]
            assert set(get_args(literal)) == set(option.type.choices)
            compared += 1
    assert compared or command == "compare"


@pytest.mark.parametrize("function", [nodal_test, structure_test])
def test_rng_takes_a_seed_or_a_generator(rng, function):
    y, flips = rng.normal(size=(12, 12)), {"null": "sign-flip"} if function is nodal_test else {}

    def draw(**seeding):
        return function(y, draws=99, **flips, **seeding).to_dict()

    assert draw(rng=5) == draw(seed=5) != draw(seed=6)
    assert draw(rng=np.random.default_rng(1)) == draw(rng=np.random.default_rng(1))
    assert draw(rng=rng) != draw(rng=rng)
    with refused_as("rng_and_seed", kind=UsageError):
        draw(rng=1, seed=2)
    with refused_as("bad_rng", kind=UsageError):
        draw(rng=np.random.RandomState(1))


def test_progress_shows_a_bar_when_asked(rng, capfd):
    structure_test(rng.normal(size=(12, 12)), progress=True)
    assert "null for 12 nodes" in capfd.readouterr().err


@pytest.mark.parametrize(
    "function",
    [
        partial(nodal_test, **PAPER),
        structure_test,
        partial(fuzzy_test, sweeps=8),
    ],
)
def test_doubts_can_be_warnings_or_errors(rng, function):
    half = np.triu(0.5 + (rng.random((12, 12)) < 0.5))
    with refused_as("one_triangle", "--accept=one_triangle"):
        function(half)
    function = partial(function, accept="one_triangle")
    assert "in doubt: one_triangle" in str(function(half))
    with pytest.warns(DoubtWarning) as caught:
        function(half, on_doubt="warn")
    assert "undirected=True" in str(caught[0].message) and caught[0].filename == __file__
    with pytest.raises(DataError, match="one_triangle") as raised:
        function(half, on_doubt="raise")
    assert raised.value.remedy.arguments["undirected"] is True


def test_results_own_their_arrays(rng):
    y = rng.normal(size=(9, 9))
    result, before = nodal_test(y), y.copy()
    y[:] = 0
    np.testing.assert_array_equal(result.residuals[0], before)


def test_the_result_exposes_the_fit(rng):
    y = rng.standard_normal((3, 9, 9)) * 10.0 ** rng.uniform(-20, 20, (9, 1))
    y[:, 4] = -y[:, 2] + 0.1 * y[:, 2].std() * rng.standard_normal((3, 9))
    result = nodal_test(y, diagonal="missing", statistic="score", draws=19)
    np.testing.assert_array_equal(result.residuals, np.where(np.eye(9), np.nan, y))
    variances = np.einsum(
        "k,i,j->kij", result.replicate_variances, result.row_variances, result.column_variances
    )
    z = np.nan_to_num(result.residuals) / np.sqrt(variances)
    np.testing.assert_allclose(np.einsum("kij,klj->il", z, z) / 27, result.row_correlation)
    np.testing.assert_allclose(np.einsum("kij,kil->jl", z, z) / 27, result.column_correlation)
    np.testing.assert_allclose(result.row_correlation.diagonal(), 1)
    assert result.top_pairs("sender", 1) == [("3", "5", result.row_correlation[2, 4])]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


def test_no_printing_and_no_change_to_inputs_or_global_state(rng, capfd):
    y = rng.lognormal(size=(2, 8, 8))
    copy, errors, state = y.copy(), np.geterr(), np.random.get_state()[1].copy()  # noqa: NPY002
    for options in ({}, {"diagonal": "missing"}, {"mean": "additive"}, {"null": "sign-flip"}):
        nodal_test(y, draws=19, **options)
    structure_test(y, draws=19)
    np.testing.assert_array_equal(y, copy)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert (np.geterr(), *capfd.readouterr()) == (errors, "", "")


def test_a_misspelt_keyword_is_refused(rng):
    with pytest.raises(TypeError, match="'diagnol'"):
        nodal_test(rng.normal(size=(5, 5)), diagnol="missing")


@pytest.mark.parametrize("command", ["test", "structure"])
def test_the_common_path_imports_nothing_heavy(matrix_file, command):
    script = (
        "import sys; from nodaltest.cli.main import cli;"
        f"cli([{command!r}, {str(matrix_file)!r}], standalone_mode=False); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "pandas", "networkx", "matplotlib", "joblib", "tqdm", "dask"}


def test_annotations_resolve_and_notices_rebuild_from_their_fields():
    assert all("return" in get_type_hints(PUBLIC[name]) for name in FUNCTIONS.values())
    notice = nodaltest.Notice("code", "a message")
    assert nodaltest.Notice(**dataclasses.asdict(notice)) == notice


def test_null_quantiles_are_the_papers(rng):
    result = nodal_test(rng.normal(size=(10, 10)))
    assert result.null_quantile(0.95) == pytest.approx(144.3, rel=0.01)
    assert result.null_quantile(0.5) < result.null_quantile(0.95) < result.null_quantile(0.99)
