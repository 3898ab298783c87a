"""A remedy is offered only once it has been seen to lead to a reading."""

import io

import numpy as np
import pytest
from helpers import refused_as

from nodaltest import DataError, Network, Notice, read_network
from nodaltest.read.options import ReadOptions
from nodaltest.read.trial import read_with_tried_remedies
from nodaltest.remedies import switch_to, use

REPEATED = b"from,to,value\na,b,1\nb,c,2\nc,a,3\na,b,4\n"


def offered(*remedies):
    """Return what is offered if a reader fails with each of these remedies in turn, then reads."""
    errors = [DataError("it fails", remedy) for remedy in remedies]

    def read(source, options):
        if errors:
            raise errors.pop(0)

    with pytest.raises(DataError, match="it fails") as caught:
        read_with_tried_remedies(read, None, ReadOptions(), read)
    return caught.value.remedy


def test_a_remedy_is_kept_if_it_or_those_after_it_end_in_a_reading():
    first = use(sum_repeats=True)
    assert offered(first) == first
    assert offered(first, use(drop=["a"]), use(drop=["b"])) == first
    assert offered(first, switch_to("structure")) == first


def test_a_remedy_is_withdrawn_at_a_dead_end_a_circle_or_a_choice():
    first = use(two_mode=True)
    assert offered(first, None) is None
    assert offered(first, first) is None
    assert offered(*[first, use(two_mode=False)] * 3) is None
    assert offered(use(where=["kind=oil"])) is None
    assert offered(use(layout="no such layout")) is None


@pytest.mark.parametrize("works", [True, False])
def test_a_warning_s_remedy_is_tried_too(works):
    warning = Notice("two_kinds", "give --two-mode", use(two_mode=True))

    def read(source, options):
        if options.two_mode and not works:
            raise DataError("it fails")
        return Network(np.eye(3), notices=(warning,))

    [notice] = read_with_tried_remedies(read, None, ReadOptions(), read).notices
    assert (notice.code, notice.remedy) == ("two_kinds", warning.remedy if works else None)


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise io.UnsupportedOperation


@pytest.mark.parametrize("opened", [io.BytesIO, lambda text: io.BufferedReader(Pipe(text))])
def test_a_stream_is_tried_as_a_file_is(opened):
    for text, remedy in ((REPEATED, use(sum_repeats=True)), (REPEATED + b"b,a,inf\n", None)):
        for source in (opened(text), [opened(text), opened(text)]):
            with refused_as("repeated_pair") as caught:
                read_network(source)
            assert caught.value.remedy == remedy
