"""Markov chain Monte Carlo for the ordered probit eigenmodel (Hoff, 2008).

The latent value of cell ij is aᵢ + bⱼ + xᵢⱼᵗβ + uᵢᵗvⱼ + eᵢⱼ with standard normal e, and the cell's
category is the interval between thresholds that it falls in. docs/fuzzy.md lists the priors.

`chain.sweep` is one Gibbs sweep: it updates the latent `cells`, the `thresholds`, the `effects`
of nodes and covariates, and the `factors`. `runs` repeats sweeps and tests the residuals of the
kept draws, and `posterior` lengthens the runs until `convergence` is satisfied.
"""
