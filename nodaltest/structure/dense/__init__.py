"""The dense engine, which holds the residuals as a whole matrix.

`engine.py` runs the steps. `ranked.py` turns each layer into ranks and cuts it into parts, and
`arrangement.py` puts the nodes in a canonical order. `layers.py` fits the null model (`model.py`)
to each part by Fisher scoring (`fit.py`), with a free link (`link.py`) and, for valued ties, a
variance function (`variances.py`). `projection.py` forms the weighted residuals of the data and
of each sign flip, and `statistics.py` reduces either to the test statistics.
"""
