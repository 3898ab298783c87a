"""The structure test: do a raw network's ties depend on each other, beyond its nodes' activity?

`structure_test.py` checks the arguments and `analysis.py` runs the steps. An engine (`engine.py`)
turns the ties into ranks, fits the null model to them, and forms the weighted residuals: `dense/`
holds them as a whole matrix, and `sparse/` as a sparse matrix plus a low-rank one. Two statistics
of the residuals, their four-cycles and their leading eigenvalue (`dense/statistics.py`), are then
compared with draws from a null in `nulls/`, by default random sign flips (`nulls/sign_flips.py`).
The outcome is a `NullTest` (`null_test.py`), and `checks.py` says when to doubt it. `findings.py`
describes the structure on demand, by its dimensions and by the groups of `groups/`. `result.py`
holds all of that, and `summary.py`, `plots.py` and `report.py` present it. The constants that
were tuned by simulation are in `calibration.py`.
"""
