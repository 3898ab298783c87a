import numpy as np
import pytest
from helpers import read_text, refused_as

from nodaltest import Network, read_network
from nodaltest.design.layout import conventional_diagonal
from nodaltest.network.network import is_symmetric
from nodaltest.network.rounding import equal_up_to_rounding


def as_csv(matrix):
    return "\n".join(",".join(map(repr, row)) for row in matrix.tolist())


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e4])
def test_a_product_that_should_be_symmetric_is_read_so(rng, kind, scale, undirected):
    x, weights = rng.normal(size=(30, 50)).astype(kind), (scale * rng.random(50)).astype(kind)
    y = (x * weights) @ x.T
    assert not (y == y.T).all()
    before = y.copy()
    for source in (
        read_network(y, undirected=undirected),
        read_text(as_csv(y), undirected=undirected),
    ):
        assert is_symmetric(source.values)
        np.testing.assert_allclose(source.values[0], y, atol=1e-4 * scale)
    np.testing.assert_array_equal(y, before)


def test_missing_cells_and_a_last_digit(rng):
    y = rng.normal(size=(6, 6))
    y = np.where(np.eye(6), np.nan, y + y.T)
    y[4, 2] = np.nextafter(y[4, 2], 9)
    network = read_network([y, y])
    assert is_symmetric(network.values)
    assert network.description.endswith("symmetric up to rounding")


@pytest.mark.parametrize(
    "kind", ["one cell", "offset", "large counts", "large diagonal", "missing"]
)
def test_real_differences_are_kept(rng, kind):
    noise = rng.normal(size=(8, 8))
    y = noise + noise.T
    if kind == "one cell":
        y[5, 3] += 1e-3
    elif kind == "offset":
        y = 1e9 + noise
    elif kind == "large counts":
        y = np.rint(1e9 * y)
        y[5, 3] += 1
    elif kind == "large diagonal":
        y = noise + 1e15 * np.eye(8)
    else:
        y[5, 3] = np.nan
    np.testing.assert_array_equal(read_network(y).values[0], y)
    if kind != "missing":
        with refused_as("not_symmetric") as caught:
            read_network(y, undirected=True)
        assert caught.value.remedy.arguments == {"undirected": False}


def test_both_directions_of_an_edge_may_differ_by_rounding():
    text = f"from,to,value\na,b,0.3\nb,a,{0.1 + 0.2}\nb,c,2\nc,a,3\n"
    values = read_text(text, undirected=True).values
    assert is_symmetric(values)
    assert values[0, 0, 1] == pytest.approx(0.3)


def test_a_code_is_read_before_its_pair_is_mirrored():
    y = np.array([[0, 1, 2], [-9, 0, 3], [2, 3, 0]])
    assert read_network(y, missing=-9, undirected=True).values[0, 1, 0] == 1


def test_a_diagonal_is_constant_up_to_rounding(rng):
    y = np.corrcoef(rng.normal(size=(30, 9)))[None]
    assert len(set(y[0].diagonal())) > 1
    assert conventional_diagonal(Network(y)).code == "constant_diagonal"
    for other in (0.999, np.nan):
        y[0, 7, 7] = other
        assert conventional_diagonal(Network(y)) is None


def test_infinities_equal_only_themselves():
    first, second = np.array([np.inf, np.inf, np.inf]), np.array([np.inf, -np.inf, 1e308])
    assert equal_up_to_rounding(first, second).tolist() == [True, False, False]
