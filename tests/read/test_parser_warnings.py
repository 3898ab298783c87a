"""A warning from a third-party parser reaches the caller's filter, and is never a damaged file."""

import warnings

import pytest

from nodaltest.read.formats.child_process import in_child
from nodaltest.read.source import parsing, suppress_data_warnings


def test_deprecation_propagates_from_parser():
    with pytest.raises(DeprecationWarning), parsing("Stata"), suppress_data_warnings():
        warnings.warn("about the data", UnicodeWarning, stacklevel=1)
        warnings.warn("about the call", DeprecationWarning, stacklevel=1)


def test_deprecation_propagates_from_child_process():
    assert in_child("MATLAB", warnings.warn, "about the data", UserWarning) is None
    with pytest.raises(DeprecationWarning, match="about the call"):
        in_child("MATLAB", warnings.warn, "about the call", DeprecationWarning)
