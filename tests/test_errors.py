import pickle

from nodaltest.errors import DataError, reworded, shell_text
from nodaltest.remedies import use


def test_a_code_survives_pickling_and_rewording():
    error = DataError("give --sum-repeats", use(sum_repeats=True), code="repeated_pair")
    copy = pickle.loads(pickle.dumps(error))
    assert (copy._code, copy.remedy) == ("repeated_pair", error.remedy)
    named = reworded(copy, f"a.csv: {shell_text(copy)}")
    assert (named._code, shell_text(named)) == ("repeated_pair", "a.csv: give --sum-repeats")
