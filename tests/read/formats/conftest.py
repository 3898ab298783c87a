from pathlib import Path

import pytest

from nodaltest import read_network


@pytest.fixture
def files():
    return Path(__file__).parent / "files"


@pytest.fixture
def case(files):
    return lambda name, **options: read_network(files / name, **options)
