"""The `Network` type, which every reader returns and every method takes.

`network.py` defines it: the cells, the names of its nodes and layers, and a record of how it was
read. The cells are in a dense or a sparse store (`storage.py`). Both follow one protocol, so that
each edit (`edits.py`, `stack.py`) and each check on the data (`rounding.py`, `totals.py`,
`two_mode.py`) is written once and cannot depend on the storage. `labels.py`, `spellings.py` and
`times.py` match and order the names of nodes and layers. `notices.py` says which of the readers'
notices are warnings.
"""
