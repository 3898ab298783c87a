"""Regression of ties on covariates, with intervals that allow for dependence within nodes.

The mean of cell (i, j) in layer t is g⁻¹(a_ti + b_tj + x_tijᵗ β), perhaps with an offset and an
effect γ_ij for each pair. **The standard errors and their formulas are in `jackknife.py`.**

`regress.py` checks the call, and `analysis.py` takes the steps in order:

1. `outcome.py` settles the ties and their family (`families.py`). `specification.py`,
   `interactions.py` and `pair_effects.py` settle the rest of the model.
2. `first_stage.py` leaves out what cannot be estimated, and `irls.py` fits β. It sweeps the effects
   (`fixed_effects.py`) out of the covariates (`design_matrix.py`).
3. The node effects absorb any covariate of one node, so `second_stage.py` regresses them on it.
4. `terms.py` makes intervals, from `jackknife.py` or with --cluster from `clusters.py`. It reports
   blocks as `blocks.py` says.
5. `checks.py` words the warnings, some from the statistics of `diagnostics.py`. `calibration.py`
   holds the constants that were tuned.

`result.py` is what the caller gets. `summary.py`, `plots.py`, `report.py`, `exports.py` and
`regression_table.py` show it.
"""
