import numpy as np
import pytest

from nodaltest import nodal_test


@pytest.mark.parametrize(("panel", "side"), [("senders", "row"), ("receivers", "column")])
def test_a_map_alone_shows_its_own_sides_leading_eigenvector(rng, panel, side):
    result = nodal_test(rng.standard_normal((6, 6)))
    [axes] = result.plot(panel).axes
    leading = np.linalg.eigh(getattr(result, f"{side}_correlation"))[1][:, -1]
    assert abs(axes.collections[0].get_offsets()[:, 0] @ leading) == pytest.approx(1)
