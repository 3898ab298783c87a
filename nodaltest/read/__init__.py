"""Read files and Python objects into a `Network`.

`read.py` is the entry, and `options.py` holds what the caller asked for. A file is opened and
decompressed (`source.py`, `decompression.py`), decoded (`decoding.py`), and handed by `files.py` to
the reader for its content, in `formats/`, `graphs/` or `tables/`. An object goes to `objects.py`.
Each reader ends in one of two ways: a block of numbers goes through `arrays.py` and `assemble.py`,
and a list of edges through `edges.py` and `filling.py`. `read.py` then stacks the inputs and
applies the remaining options. `parts.py` splits one source into several networks, and `trial.py`
tries a remedy before it is offered.
"""
