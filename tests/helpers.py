import csv
import io
import json
import re
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from nodaltest import nodal_test, read_network
from nodaltest.cli.main import cli
from nodaltest.errors import DataError, shell_text
from nodaltest.nodal.tables.table_file import read_table

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
EXAMPLES = ROOT / "examples"
REAL_DATA = ROOT.parent / "shared" / "data"
# The network files in REAL_DATA that the tests use. Tables of node attributes are not listed.
REAL_NETWORKS = [
    REAL_DATA / name
    for name in """
    IR90s_distance.csv IR90s_exports.csv Y_Pro.csv butland270_edges.csv dutchcollege_long.csv
    exports/comtrade_TradeData.csv exports/dom.data.RData exports/oecd_migration.csv.zip
    large/CA-GrQc.txt large/cora.cites large/facebook_edges.csv.gz large/lastfm_edges.csv.gz
    lazegalaw_advice.csv networks/M_PL_006.csv networks/NEWFRAT.DAT networks/celegansneural.gml
    networks/coldwar.RData networks/comtrade.RData networks/connectome_human.mat
    networks/dolphins.gml networks/flights-airport.csv networks/football.gml
    networks/funcMatrix_ctx.csv networks/gravity_zeros.rdata networks/karate.csv
    networks/lesmiserables.gexf networks/mice_simple.braycurtis.dist
    networks/out.moreno_crime_crime networks/polblogs.csv networks/sheep.RData
    published/ErasmusFlows.net published/Freeman_EIES_networks_32actors.dl
    published/abs_use_114_aus.csv published/bea_use_71.csv published/bis_bank_claims_2022.csv
    published/cat_cortex_sample_directed.mat published/census_state_to_state_2016.xls
    published/drosophila_left_adjacency.csv published/migest_reg_flow.csv
    published/migration_regions_write_table.csv published/stat_journal_citations.csv
    trade26_dlog_long.csv
    """.split()
]
COMMAND = [sys.executable, "-m", "nodaltest"]
# Seconds after which a process counts as hung. No test is meant to come near it.
PATIENCE = 1200

# The paper's recipe, with nothing adapted.
PAPER = {"mean": "none", "null": "normal"}

needs_real_data = pytest.mark.skipif(not REAL_DATA.is_dir(), reason="the real data is absent")


def reference_rows(name):
    with open(REFERENCE / name, newline="") as file:
        return list(csv.DictReader(file))


def statistic(y, **options):
    return nodal_test(y, draws=19, **(PAPER | options)).statistic


def get_adaptations(result):
    return {(each.code, each.option, each.value) for each in result.adaptations}


def get_refusal(function, *arguments, **options):
    """Return the warning of the check that refuses this call, which accepting its code gives."""
    with pytest.raises(DataError) as caught:
        function(*arguments, **options)
    error = caught.value
    warnings = function(*arguments, accept=error._code, **options).warnings
    [warning] = [warning for warning in warnings if warning.code == error._code]
    assert warning.remedy == error.remedy
    return warning


def codes(result):
    return [warning.code for warning in result.warnings]


def notices(result):
    return {notice.code: shell_text(notice) for notice in result.notices}


@contextmanager
def refused_as(code, *named, kind=DataError):
    """Expect the error with this code.

    Each of `named` is a pattern for something that the message, as the command words it, must
    name: a line, a label or an option, never the prose around it.
    """
    with pytest.raises(kind) as caught:
        yield caught
    message = shell_text(caught.value)
    assert caught.value._code == code, f"{caught.value._code}: {message}"
    for pattern in named:
        assert re.search(pattern, message), message


def read_text(text, **options):
    content = text if isinstance(text, bytes) else text.encode()
    return read_network(io.BytesIO(content), **options)


def run(*arguments, status=0, stdin=None):
    """Run the command in this process. Any exception but a plain exit fails the test."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_json(*arguments, **options):
    def reject(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    lines = run(*arguments, "--format", "json", **options).stdout.splitlines()
    return [json.loads(line, parse_constant=reject) for line in lines]


def assert_rate(hits, count, expected, errors=3.5):
    """Within so many Monte Carlo standard errors."""
    assert abs(hits / count - expected) <= errors * np.sqrt(expected * (1 - expected) / count)


def assert_same_table(path, other):
    """By content, because some versions of HDF5 stamp the time into a file."""
    first, second = read_table(path), read_table(other)
    assert (first.key, first.seed) == (second.key, second.seed)
    for name, value in vars(first.null).items():
        np.testing.assert_array_equal(getattr(second.null, name), value)


def assert_same_network(network, values, labels):
    """Equal after putting the nodes in one order."""
    assert sorted(network.labels) == sorted(labels)
    order = [network.labels.index(label) for label in labels]
    expected = np.asarray(values, dtype=float).reshape(-1, len(labels), len(labels))
    np.testing.assert_array_equal(network.values[:, order][:, :, order], expected)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.01)
