"""Fuzzy p-values for the rank of a latent eigenmodel (Volfovsky and Hoff, 2015, section 4.2).

`fuzzy_test` checks its arguments and calls `analysis`, which reads the network as ordered
categories and has `sampler` draw from the model's posterior at each rank. Every kept draw of the
latent residual matrix goes through the paper's test, in `nodal`, and so gives one fuzzy p-value.
`checks` warns of chains that have not converged, `result` holds what was found, and `summary`,
`plots` and `report` present it. The constants that were tuned are in `calibration`.
"""
