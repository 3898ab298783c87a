"""The encoding is detected, or else the error names the line that it does not fit."""

import gzip

import pytest
from helpers import notices, read_text, refused_as

EDGES = "from,to\nJosé,Zoë\nZoë,Ann\nAnn,José"
LABELS = ("Ann", "José", "Zoë")


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encoding_is_detected(encoding, compress):
    assert read_text(compress(EDGES.encode(encoding))).labels == LABELS


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_first_accent_may_come_late(encoding):
    content = ("from,to\n" + "Ann,Ann\n" * 30_000 + EDGES.partition("\n")[2]).encode(encoding)
    assert read_text(content, sum_repeats=True).labels == LABELS


def test_node_in_two_encodings_is_a_warning():
    network = read_text(EDGES.encode() + "\nJosé,Ann\n".encode("cp1252"))
    assert "'JosÃ©', 'José'" in notices(network)["similar_labels"]


def test_error_names_the_invalid_line(monkeypatch):
    content = b"a,b\nb,c\n" + b"# a remark\r\n" * 7000 + b"c,\xe9\n"
    with refused_as("wrong_encoding", "line 7003 .*utf-8.*--encoding"):
        read_text(content, encoding="utf-8")
    monkeypatch.setattr("nodaltest.read.decoding._MAX_DETECTION_BYTES", 1000)
    with refused_as("wrong_encoding", "line 7003 .*utf-8.*--encoding"):
        read_text(content)
