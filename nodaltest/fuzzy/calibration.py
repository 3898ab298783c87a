"""The tuned constants of `fuzzy`, each with the failure that it prevents.

Those of the sampler change only how quickly the chains mix: any value gives the same posterior,
which Geweke's test in tests/fuzzy checks. No study of how they were chosen is recorded.
The priors are part of the model, and stand beside the conditionals that use them.
"""

# A rank leaves evident dependence when over this multiple of alpha of its fuzzy p-values are at or
# below alpha. At 1, a rank that is enough would often be flagged by chance. The `fuzzy` table of
# `make calibration` measures the rule.
EVIDENT_MULTIPLE = 3

# Chains count as converged with R-hat and effective sample size within these limits. Looser ones
# would report p-values from chains that are still near their start.
MAX_RHAT = 1.05
MIN_ESS = 100

# Chains start at this length, and double until they converge or reach either limit. The work is
# sweeps times cells; the limit keeps a chain to about two minutes of one core.
FIRST_SWEEPS = 2000
MAX_SWEEPS = 64_000
MAX_WORK = 4e9

# The strength of overrelaxation, from 0 for plain Gibbs steps, which crawl in a sparse network, to
# 1 for a reflection, which never forgets its start.
RELAXATION = 0.98

# A latent value is overrelaxed only if both its bounds are this many deviations from its mean.
# Nearer bounds would reject most reflections.
BOUND_SLACK = 1.0

# One latent value in so many gets a plain draw in each sweep. Without that, a value whose
# reflection is out of bounds would never move.
REFRESH_EVERY = 30

# The noise in the matrix that starts a chain, relative to the matrix's deviation. With none, all
# chains would start alike and R-hat could not show a failure; with much more, a sparse network's
# leading factors would be lost in it.
START_NOISE = 0.3
