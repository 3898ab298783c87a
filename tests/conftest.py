import gc
import math
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from nodaltest.nodal.tables.store import TableStore

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("EXAMPLES", 60)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_finish():
    """Spare the garbage collector from walking through all the imported modules."""
    gc.freeze()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Every test has a table folder of its own, never the user's."""
    folder = tmp_path / "cache"
    monkeypatch.setenv("NODALTEST_TABLES", str(folder))
    return folder


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """A line of progress is printed after some seconds, so only on a slow machine."""
    monkeypatch.setattr("nodaltest.progress._SECONDS_BETWEEN_LINES", math.inf)


@pytest.fixture
def store(cache):
    """For a loop of tests, which then reads each table once, as a batch does."""
    return TableStore(cache)


@pytest.fixture
def rng():
    return np.random.default_rng(2015)


@pytest.fixture
def matrix_file(tmp_path, rng):
    path = tmp_path / "noise.csv"
    np.savetxt(path, rng.standard_normal((12, 12)), delimiter=",")
    return path
