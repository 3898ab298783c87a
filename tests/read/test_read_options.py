import re
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
from helpers import read_text, refused_as

from nodaltest import read_network
from nodaltest.errors import UsageError
from nodaltest.read import options


def test_the_typed_keywords_are_the_options():
    hints = get_type_hints(options.ReadKeywords)
    assert set(hints) == options.READ_OPTION_NAMES - {"by"}  # which only `read_networks` takes
    assert not options.ReadKeywords.__required_keys__
    literals = {
        name: get_args(part)
        for name, hint in hints.items()
        for part in (hint, *get_args(hint))
        if get_origin(part) is Literal
    }
    assert literals == options.CHOICES


def test_the_docstring_lists_every_option():
    entries = re.findall(r"(?m)^ *([a-z_, ]+) : ", read_network.__doc__)
    listed = {name for entry in entries for name in entry.split(", ")}
    assert listed == options.READ_OPTION_NAMES - {"by"} | {"source"}


@pytest.mark.parametrize("given", [{"skip_rows": 10**30}, {"cell_range": f"A1:C{10**30}"}])
def test_absurd_row_numbers_are_refused(given):
    with pytest.raises(UsageError):
        options.ReadOptions(**given)


def test_a_column_may_be_given_as_a_number_in_any_format():
    nodes = "".join(f"node [ id {node} ] " for node in range(3))
    with refused_as("no_such_edge_attribute", "--time-column 1:"):
        read_text(f"graph [ {nodes} edge [ source 0 target 1 year 2001 ] ]", time_column=1)
