"""GEXF graphs whose values change over time."""

import numpy as np
import pytest
from helpers import notices, read_text, refused_as

from nodaltest.network.network import attribute_by_layer


def gexf(edges, nodes='<node id="a"/><node id="b"/><node id="c"/>'):
    return (
        '<gexf><graph mode="dynamic" defaultedgetype="directed">'
        '<attributes class="node"><attribute id="t" title="team" type="string"/></attributes>'
        '<attributes class="edge"><attribute id="c" title="calls" type="integer"/></attributes>'
        f"<nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"
    )


def values(key, *dated):
    tags = "".join(f'<attvalue for="{key}" value="{value}" {when}/>' for value, when in dated)
    return f"<attvalues>{tags}</attvalues>"


def edge(ends, inside="", more=""):
    return f'<edge source="{ends[0]}" target="{ends[1]}" {more}>{inside}</edge>'


def test_weights_that_change_make_layers(case):
    network = case("dyn.gexf")
    assert network.layers == ("1", "2") and network.values.sum((1, 2)).tolist() == [45, 35]
    assert "times_ignored" not in notices(network)
    assert case("dyn.gexf", layers="2").values.sum() == 35


@pytest.mark.parametrize("key", ["weight", "c"])
@pytest.mark.parametrize("times", [("9", "10", "11"), ("2019-12-01", "2020-01-01", "2020-02-01")])
def test_a_value_lasts_through_its_interval(key, times):
    first, second, third = times
    changing = values(key, (2, f'start="{second}"'), (1, f'start="{first}" end="{second}"'))
    ending = values(key, (5, f'start="{first}" endopen="{third}"'))
    starting = values(key, (7, f'timestamp="{third}"'))
    network = read_text(gexf(edge("ab", changing) + edge("bc", ending) + edge("ca", starting)))
    assert network.layers == times
    assert network.values[:, [0, 1, 2], [1, 2, 0]].tolist() == [[1, 5, 0], [2, 5, 0], [2, 0, 7]]


def test_nodes_and_edges_follow_their_spells():
    teams = values("t", ("x", 'timestamp="1"'), ("y", 'timestamp="2"'))
    nodes = f'<node id="a">{teams}</node><node id="b"/><node id="c"/><node id="d" start="2"/>'
    changing = edge("ab", values("weight", (3, 'timestamp="1"'), (4, 'timestamp="2"')))
    spell = edge("bc", '<spells><spell end="1"/></spells>', 'weight="9"')
    network = read_text(gexf(changing + spell + edge("ca"), nodes))
    assert network.values[:, [0, 1, 2], [1, 2, 0]].tolist() == [[3, 9, 1], [4, 0, 1]]
    assert np.isnan(network.values[0, 3]).all() and np.isnan(network.values[0, :, 3]).all()
    assert not np.isnan(network.values[1]).any()
    assert attribute_by_layer(network, "team") == ({"a": "x"}, {"a": "y"})


def test_times_that_change_no_value_make_no_layers():
    edges = edge("ab", more='start="1"') + edge("bc", values("weight", (2, 'start="2"')))
    network = read_text(gexf(edges))
    assert network.replicates == 1 and "times_ignored" in notices(network)
    recoloured = gexf(edge("ab", values("c", (1, 'start="1"'), (2, 'start="2"'))))
    assert read_text(recoloured.replace("calls", "color")).replicates == 1


def test_faults_in_times_are_named():
    with refused_as("bad_time", "line 1:.*'spring'"):
        read_text(gexf(edge("ab", values("weight", (1, 'start="spring"'), (2, 'start="2"')))))
    with refused_as("several_values", "'a' to 'b'"):
        read_text(gexf(edge("ab", values("weight", (1, 'start="1"'), (2, 'start="1"')))))
