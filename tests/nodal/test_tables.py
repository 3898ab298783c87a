import errno
import shutil

import h5py
import numpy as np
import pytest
from helpers import ROOT, assert_same_table, codes, notices, refused_as, run, run_json

from nodaltest import DataError, NodalTestError, atomic, nodal_test, simulate_null
from nodaltest.errors import shell_text
from nodaltest.nodal.tables.key import NullKey
from nodaltest.nodal.tables.table_file import (
    FORMAT_VERSION,
    LEVELS,
    DamagedTableError,
    read_table,
    write_table,
)
from nodaltest.shipped import shipped_folder
from nodaltest.simulation.draws import default_draws
from nodaltest.simulation.empirical import EmpiricalNull


@pytest.fixture
def panel(rng):
    return rng.standard_normal((2, 6, 6))


@pytest.fixture
def table():
    return simulate_null(6, replicates=2, draws=500).path


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_opens_whole(version):
    [path] = (ROOT / "tests" / "fixtures" / f"format{version}").iterdir()
    table = read_table(path)
    assert table.key == NullKey("lrt", 6, 3, "missing")
    assert table.null.draws == 1999
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == version
        np.testing.assert_array_equal(table.null.values, file["values"])
        np.testing.assert_array_equal(table.null.ranks, file["ranks"])
    assert table.null.critical_value(0.05) == pytest.approx(51.13239629685314)


def test_name_attributes_and_permissions(table, tmp_path):
    assert table.name == "lrt_m6_p2_observed_unequal_n500.h5"
    (tmp_path / "ordinary").touch()
    assert table.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
    assert list(table.parent.iterdir()) == [table]
    with h5py.File(table) as file:
        assert file["values"].fletcher32
        assert {"seed", "bit_generator", "numpy_version", "null_mean", "null_deviation"} < set(
            file.attrs
        )


def test_named_quantiles_are_those_of_all_the_draws(rng, tmp_path):
    draws = rng.normal(size=20_000)
    key, path = NullKey("lrt", 5), tmp_path / "table.h5"
    write_table(path, key, EmpiricalNull.from_draws(draws.copy(), thin=True), seed=0)
    with h5py.File(path) as file:
        levels, quantiles = file["levels"][()], file["quantiles"][()]
    assert {0.9, 0.95, 0.99, 0.999} < set(levels)
    np.testing.assert_array_equal(
        quantiles, np.sort(draws)[np.rint(20_000 * levels).astype(int) - 1]
    )


def test_every_shipped_table_names_its_quantiles():
    for path in shipped_folder("null_tables").glob("*.h5"):
        with h5py.File(path) as file:
            by_rank = dict(zip(file["ranks"][()], file["values"][()], strict=True))
            expected = [by_rank[round(file.attrs["draws"] * level)] for level in LEVELS]
            assert file["levels"][()].tolist() == list(LEVELS)
            assert file["quantiles"][()].tolist() == expected


def test_auto_caches_and_then_agrees_with_itself(panel):
    first, second = nodal_test(panel), nodal_test(panel)
    assert "--draws 100000" in notices(first)["simulated_table"]
    assert notices(second) == {}
    assert (first.pvalue, first.null, first.draws) == (second.pvalue, "table", 9999)


def test_auto_prefers_the_largest_table_then_the_analytic_null(rng, panel, table):
    simulate_null(6, replicates=2, draws=700)
    assert nodal_test(panel, draws=100).draws == 700
    assert nodal_test(panel, draws=900).draws == 900
    large = rng.standard_normal((101, 101))
    simulate_null(101, draws=50)
    assert (nodal_test(large).null, nodal_test(large).draws) == ("analytic", None)
    assert nodal_test(large, draws=50).null == "table"


def test_each_pattern_of_holes_has_its_own_table(rng, cache):
    for cell in ((0, 1), (0, 1), (2, 3)):
        y = rng.standard_normal((8, 8))
        y[cell] = np.nan
        assert "1 cell missing" in notices(nodal_test(y, draws=99))["missing_cells"]
    assert sorted(
        np.argwhere(~read_table(path).key.observed)[0].tolist() for path in cache.iterdir()
    ) == [[0, 0, 1], [0, 2, 3]]


def test_default_draws_fall_with_size():
    draws = [default_draws(NullKey("lrt", m, 3).sampler()) for m in (10, 100, 2000)]
    assert draws[0] == 9999 > draws[1] > draws[2] == 199


def test_nulls_that_do_not_apply_say_what_to_do(panel):
    with refused_as("no_table", "simulate-null -m 6 --diagonal observed --replicates 2"):
        nodal_test(panel, null="table")
    with pytest.raises(DataError) as caught:
        nodal_test(panel, null="analytic")
    assert caught.value.remedy.arguments == {"null": "auto"}


def test_simulate_null_skips_only_what_is_in_its_own_folder(table):
    again = simulate_null(6, replicates=2, draws=500, seed=9)
    assert (again.seed, list(notices(again))) == (0, ["table_exists"])
    assert simulate_null(6, replicates=2, draws=500, seed=9, force=True).q95 != again.q95
    assert simulate_null(3).path.parent == table.parent


def test_no_flipped_bit_changes_a_table_unnoticed(table):
    whole, original, noticed = table.read_bytes(), read_table(table), 0
    places = range(0, len(whole), 7)
    for place in places:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        table.write_bytes(damaged)
        try:
            found = read_table(table)
        except DamagedTableError:
            noticed += 1
            continue
        # The bit was in padding.
        assert (found.key, found.seed) == (original.key, original.seed)
        for name, value in vars(original.null).items():
            np.testing.assert_array_equal(getattr(found.null, name), value)
    assert noticed > len(places) / 2


@pytest.mark.parametrize("damage", ["truncated", "flipped", "emptied", "another table"])
def test_a_damaged_table_is_named_and_rebuilt(panel, table, damage):
    expected, whole = nodal_test(panel, draws=19).pvalue, table.read_bytes()
    table.write_bytes(
        {
            "truncated": whole[:-10],
            "flipped": whole[:-2000] + bytes([whole[-2000] ^ 4]) + whole[-1999:],
            "emptied": b"",
            "another table": simulate_null(5, draws=500).path.read_bytes(),
        }[damage]
    )
    assert [r["path"] for r in run_json("tables", status=1) if r["status"] != "ok"] == [str(table)]
    result = nodal_test(panel, draws=19)
    assert codes(result) == ["damaged_table"]
    assert table.name in shell_text(result.warnings[0])
    assert result.pvalue == expected
    run("tables")


def test_a_newer_table_is_left_alone(panel, table):
    with h5py.File(table, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    newer = table.read_bytes()
    assert codes(nodal_test(panel, draws=500)) == ["newer_table"]
    with pytest.raises(NodalTestError):
        simulate_null(6, replicates=2, draws=500, force=True)
    assert table.read_bytes() == newer


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC])
def test_a_read_only_or_full_cache_warns_and_answers(panel, cache, monkeypatch, number):
    expected = nodal_test(panel, draws=500).pvalue
    shutil.rmtree(cache)

    # Permissions do not stop root, so the failure is injected where the disk would raise it.
    def refuse(descriptor):
        raise OSError(number, "refused")

    monkeypatch.setattr(atomic.os, "fsync", refuse)
    result = nodal_test(panel, draws=500)
    assert (result.pvalue, codes(result)) == (expected, ["table_not_saved"])
    assert not [path for path in cache.iterdir() if path.is_file()]


def test_a_cache_that_cannot_exist_warns_a_test_and_fails_simulate_null(panel, matrix_file):
    folder = matrix_file / "tables"
    assert codes(nodal_test(panel, draws=99, tables=folder)) == ["table_not_saved"]
    with refused_as("unwritable_tables", "--tables", kind=NodalTestError):
        simulate_null(6, tables=folder)


def test_resuming_skips_finished_blocks_but_not_damaged_ones(cache, tmp_path, monkeypatch):
    monkeypatch.setattr("nodaltest.simulation.sampler._MOST_BLOCK_DRAWS", 100)

    def stop(label, done, total):
        if done >= 300:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate_null(8, draws=1000, progress=stop)
    block = next(cache.glob("*/*.block"))
    block.write_bytes(bytes(8) + block.read_bytes()[8:])
    resumed = simulate_null(8, draws=1000)
    assert "200 finished draws" in notices(resumed)["resumed"]
    unbroken = simulate_null(8, draws=1000, tables=tmp_path / "other")
    assert_same_table(resumed.path, unbroken.path)
