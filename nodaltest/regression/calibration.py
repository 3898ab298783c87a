"""The constants of `regress` that were chosen by judgement or simulation, and what each prevents.

A study is named by its table in docs/appendix/regression.md, which scripts/calibration/ makes. "The
coverage study" is the table `coverage`, and shows that the constants work together. Where no study
is named, none is recorded for the value itself.
"""

# --- The jackknife ---

# The largest leverage that a cell may have on its row's or its column's effect. The jackknife
# divides by one minus it, so a cell that holds all of a row's weight would make the variance
# infinite. Checked by the coverage study.
MAX_LEVERAGE = 0.95

# The least value of one minus a cell's whole leverage, for the same reason. It is the square of
# one minus MAX_LEVERAGE: what a cell at that limit in both its row and its column would have.
MIN_ONE_MINUS_LEVERAGE = 0.0025

# The least slope of the logit's adjusted score, relative to its information. The ratio is about
# degree / (degree + 1), so this binds only with next to no ties, and keeps the variance finite.
MIN_SCORE_SLOPE = 0.01

# With fewer degrees of freedom, the fit absorbs the residuals of the nodes that a term rests on.
# They then say nothing of its error, and no interval is given.
MIN_DF_FOR_INTERVAL = 2

# With fewer degrees of freedom, a term describes a handful of nodes, and `few_nodes` is raised.
MIN_DF_WITHOUT_WARNING = 4

# --- How much data is needed ---

# The fewest nodes of a one-mode network, and on each side of a two-mode one. The jackknife has one
# observation for each node. The coverage study starts at 12.
MIN_NODES = 8
MIN_NODES_PER_MODE = 5

# The fewest cells for each fixed effect. Nearer to one, the effects leave almost no residual.
MIN_CELLS_PER_EFFECT = 1.5

# The second stage needs this many more nodes than covariates, to have residuals for its errors.
SECOND_STAGE_SPARE_NODES = 4

# With two clusters, leaving one out leaves no tie between clusters. Studied in `region-shocks`.
MIN_CLUSTERS = 3

# --- Warnings ---

# A variance inflation factor above this raises `nearly_collinear`.
MAX_VARIANCE_INFLATION = 50

# The effect of a node with fewer ties than this is shrunk (logistic) or lost (Poisson).
FEW_TIES = 2

# The second stage's bias grows with the share of such nodes, and its standard error falls with the
# root of the number of nodes. `sparse_effects` is raised when the share times that root is above
# this. In simulations that were not kept, the bias was then about half a standard error.
MAX_SPARSE_BIAS = 1.0

# With fewer ties than this for each node and layer, Firth's penalty shrinks a strong slope of the
# logit by more than its interval allows, and `sparse_logit` is raised. Set by `sparse-logits`.
MIN_DEGREE_OF_LOGIT = 2

# `persistent_pairs` needs both a correlation between layers and a z-score above these. The first
# spares large panels a warning for a trace; the second keeps false alarms rare in small ones.
# Checked by `pair-effects`.
MIN_PERSISTENCE = 0.05
MIN_PERSISTENCE_Z = 3

# `shared_shocks` acts below a p-value of the first, or of the second over its degrees of freedom.
# Three regions give only two, and at 0.01 small shocks then leave a miss rate of 0.11. Checked by
# `region-shocks`.
BLOCK_SHOCK_LEVEL = 0.02
BLOCK_SHOCK_LEVEL_TIMES_DF = 0.5

# It then leaves out at most this many sets of categories in turn.
MAX_ADAPTED_CLUSTERS = 20

# Up to this many categories, a note says that a term of --same is about those categories alone.
FEW_CATEGORIES = 12

# A covariate with this correlation with a count of two-step paths, or with the layer before's
# ties, is taken to have been made from them. A lower value would flag closeness in space.
MADE_FROM_TIES = 0.95

# Equal patterns of zeros count as evidence of that only with this many cells of each kind.
MIN_MATCHING_ZEROS = 10

# --- Separation ---

# Once the fit has converged, a cell whose linear predictor still moves outwards by this much in a
# Newton step is on its way to infinity. Such a cell moves by about 1, and any other by about 0.
DIVERGING_STEP = 0.3

# --- The family that "auto" chooses ---

# Whole numbers from 1 to at most this are a rating scale, and are fitted linearly, not as counts.
LONGEST_RATING_SCALE = 10

# Amounts that are not negative, and have more skewness than this, are fitted as Poisson flows.
MIN_SKEWNESS_OF_FLOWS = 0.5
