"""The sparse engine, whose time and memory grow with the ties and not with the pairs.

`engine.py` runs the steps. `ranked.py` lists the ties in a canonical order, and `classes.py` fits
a logistic model to classes of nodes with equal degrees. `presence.py` holds the weighted residuals
of the data, or of a sign flip, as a sparse matrix plus a low-rank one, and `sizes.py` does the same
for the values of the ties. `cycles.py` sums their four-cycles. The dimensions (`spectrum.py`) and
the groups (`ties.py`) multiply by the residuals through `operator.py`.
"""
