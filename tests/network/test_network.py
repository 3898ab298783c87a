import numpy as np
import pytest
from helpers import refused_as

from nodaltest import Network, read_network


@pytest.mark.parametrize("kind", [int, bool, np.float32, object])
def test_a_matrix_of_any_real_type_is_one_layer_of_floats(kind):
    network = Network(np.eye(3).astype(kind), ["a", "b", 3])
    assert network.values.dtype == float
    assert network.values.tolist() == [[[1, 0, 0], [0, 1, 0], [0, 0, 1]]]
    assert read_network(network).labels == ("a", "b", "3")


def test_masked_cells_are_missing():
    values = Network(np.ma.masked_equal([[1, 9], [3, 4]], 9)).values
    np.testing.assert_array_equal(values, [[[1, np.nan], [3, 4]]])


@pytest.mark.parametrize(
    ("values", "options", "code", "named"),
    [
        ([1, 2, 3], {}, "bad_shape", r"shape \(3,\)"),
        ([["a", "b"], ["c", "d"]], {}, "not_real_numbers", ""),
        (np.eye(3) * 1j, {}, "not_real_numbers", ""),
        (np.ones((3, 4)), {}, "needs_two_mode", "two_mode=True"),
        (np.eye(3), {"labels": "ab"}, "wrong_label_count", "2 labels.* 3"),
        (
            np.ones((3, 4)),
            {"two_mode": True, "column_labels": "abc"},
            "wrong_label_count",
            "3 column_labels",
        ),
    ],
)
def test_bad_values_are_our_own_error(values, options, code, named):
    with refused_as(code, named):
        Network(values, **options)
