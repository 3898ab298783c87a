"""Compare networks on the same nodes: did they change overall, in activity, or in pattern?

`compare.py` checks the arguments, and `analysis.py` takes the steps in order. `ties.py` says what
kind of tie the networks hold. There are two designs. For one network at each time, `waves.py`
takes a contrast of the two waves in each cell from `contrasts.py`, and flips its signs. For several
networks in each condition, `subject_table.py` joins them to their rows, `linear_model.py` holds the
variable and what is allowed for, and `subjects.py` scores the draws of `resampling.py`, whose
clusters `selection.py` picks. Both designs look along
the axes of the pooled network (`axes.py`), and both give the scores that `statistics.py` turns
into three p-values and the lists of nodes. `checks.py` has the refusals and warnings, `nodes.py`
the nodes' names and how each changed, and `calibration.py` the constants. A `result.py` prints
through `summary.py`, `plots.py` and `report.py`.
"""
