"""What lies between reading a network and fitting a model: its cells and its covariates.

A method calls `cells.load`, which reads the source and refuses data that no method can take, such
as a row of totals. `ordered.py` then leaves out the cells that an order makes impossible,
`transforms.py` and `ranks.py` put the rest on a scale, and `covariates/` builds the design matrix.
`layout.py`, `one_way.py` and `contests.py` change nothing: they look for signs that the cells do
not mean what they were read as, and return warnings.
"""
