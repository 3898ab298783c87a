"""Monte Carlo machinery that every method shares.

A null is a `sampler.Sampler`, which turns a random generator into a batch of statistics. `draws`
cuts a simulation into seeded blocks, and the `runner` runs them here, in workers or on a cluster,
with the same result. `empirical` turns the draws into p-values and quantiles, `joint` makes one
p-value of several statistics, and `resolution` warns when the draws are too few to reject.
`adjustment` and `batch_adjustment` adjust the p-values of many tests. `settings` checks the
arguments for all of this that the public functions have in common.
"""
