"""The constants of the paper's test that were chosen by judgement and simulation.

None enters T. They decide when a check acts, and when the weighted mean is refitted. Each
comment names the failure that the constant prevents, and the table of docs/appendix/nodal.md
that measures the outcome; run `make calibration` after changing one. The searches that led to
the exact values were not recorded, unless a comment says otherwise.
"""

# The assumption checks. Each acts only on evidence of an effect that is large enough to move the
# p-value. The table `clean-data` has their false alarms.

# The evidence that a check needs, in standard errors. A normal variable passes the first, in either
# direction, once in 1,000 times, so the checks together seldom warn on clean data. A needless
# adaptation costs only time, and the level is worst just under a threshold (table `sweeps`).
MIN_Z_SCORE_TO_WARN = 3.3
MIN_Z_SCORE_TO_ADAPT = 2.5

# Node means that are this significant widen the test of an overall mean. Removing that mean would
# otherwise cost up to 0.16 of power against the exchangeable model (table `default-power`).
MIN_INFLATION_Z_SCORE = 1.3
# The variance is then estimated from few nodes, so the mean needs more evidence.
MIN_INFLATED_MEAN_Z_SCORE = 3.3

# The checks that compare replicates make four tests, so each needs this much more evidence.
PANEL_Z_MARGIN = 0.2

# Data with no more distinct values than this is discrete. Binary cells raise the level of Q to
# 0.21 (table `levels`).
MAX_DISCRETE_LEVELS = 15

# Non-negative data whose mean is this many times its median is taken for raw flows, whose node
# effects are not additive.
FLOWS_MEAN_TO_MEDIAN = 1.3

# The least mean that is flagged, in standard deviations times the square root of the cells in a
# row. A smaller one is lost among the singular values of the noise. A mean of 0.5 at 30 nodes
# raises the level of T to 0.33 (table `levels`).
MIN_SCALED_MEAN = 0.4

# This many independent cells of one sign show a mean. By chance that happens once in 128 times.
MIN_CELLS_OF_ONE_SIGN = 8

# The least skewness that is flagged. No null of this test is exact for skewed cells (table `skew`).
MIN_SKEWNESS = 0.3

# The least distance of the kurtosis from that of normal cells that is flagged, and the evidence
# that an excess needs. Heavy tails make the normal null far too conservative, and light ones
# liberal (table `levels`).
MIN_EXCESS_KURTOSIS = 0.3
MIN_KURTOSIS_Z_SCORE = 3.5

# Light tails are not flagged if the squared correlations exceed their null mean by this much, which
# is six standard deviations. Binary cells move that mean by one.
MAX_LIGHT_TAIL_EXCESS = 12

# With no more cells than this, the kurtosis must also be significant at this level against
# simulated normal data. The formula alone flags over half of all normal 5 × 5 matrices with no
# diagonal. From 20 nodes on it needs no help.
MAX_CELLS_FOR_SIMULATED_KURTOSIS = 19 * 19
KURTOSIS_LEVEL = 0.01

# The least m Σ r² / p that is flagged, for correlations r among p replicates. Five waves
# with r = 0.5 raise the level of T to 0.65 at 12 nodes (table `levels`).
MIN_SCALED_SERIAL_CORRELATION = 0.04

# Differences of independent waves have a correlation of -0.5, so after `--difference` one below
# this is flagged without further evidence, which a small network could not give.
DIFFERENCED_CORRELATION = -0.2

# The correlation between a pair's two directions that is flagged: below the first for T, and
# beyond the second, either way, for Q and C. At 0.9 T keeps its level and Q's is 0.10; at -0.9
# they are 0.08 and 0.09 (table `levels`).
LRT_RECIPROCITY = -0.6
SCORE_RECIPROCITY = 0.4

# Tables treat a fitted mean as known. With more coefficients for each distinct cell than this, the
# residuals are too unlike independent noise for that.
MAX_COEFFICIENTS_PER_CELL = 0.03

# One intercept does no such harm from this many distinct cells on, which 5 directed nodes have.
# Among 5 undirected nodes it raises the level of T to 0.07 (table `small-means`).
MIN_CELLS_FOR_INTERCEPT = 20

# Sparse data (table `default-raw`).

# Pairs are permuted if independent cells would fill this many rows and columns with the commonest
# value. Sign flips reject 0.1 of binary matrices from about 0.5, and 0.6 from 3.
MAX_CONSTANT_LINES = 0.03

# A row or column of residuals of one sign is fitted exactly if its largest is below this share of
# the upper quartile of all such maxima. Left in, those of a logit at 12 nodes give a level of 0.3.
SEPARATED_RATIO = 0.001

# Residuals of node effects (table `default-residuals`).

# The λ of c = 1ᵗ(G + λI)⁻¹1 / m. It lets shrunken effects count, and bounds each direction's part.
CENTRING_RIDGE = 0.05

# The z-score of c must pass a threshold plus this term over m, which is doubled if undirected. That
# follows the 99% point of 2,000 simulated normal matrices at each of 8, 20 and 60 nodes.
CENTRING_Z_TO_ADAPT = 2.5
CENTRING_Z_TO_WARN = 4.0
CENTRING_SMALL_SIZE_TERM = 7
# A panel is tested twice, and has other checks to share its false alarms with.
CENTRING_PANEL_MARGIN = 0.7

# These lower thresholds, for directed and undirected data, hold where the least singular value
# times sqrt(m) is below the bound. Without them an undirected logit on 8 nodes has level 0.145.
CENTRING_Z_IF_NEARLY_SINGULAR = (2.5, 2.0)
NEARLY_SINGULAR = 0.3

# With more nodes than this, c is computed only if the variance of the row and column sums is below
# this share of that for independent cells. That spares a large, clean matrix two inversions.
MAX_UNSCREENED_NODES = 150
CENTRING_SCREEN = 0.8

# The least entry of an estimated null vector, relative to its mean. Loadings must be positive.
MIN_LOADING = 0.05

# Node means explain a rejection if they are this significant, and account for this share of the
# leading eigenvalue's excess.
MIN_NODE_MEANS_Z_SCORE = 3.0
MIN_NODE_MEANS_SHARE = 0.5

# Residuals of latent factors (table `default-factors`).

# The rank is examined only if the smallest singular value times sqrt(m) is below this. Under the
# null that has a probability of about the same number.
RANK_SCREEN = 0.05

# The smallest singular value is zero if it is below the first share of the next, and the k smallest
# are if they are below the second. By chance, a ratio of ε has a probability of about ε^(k²).
MAX_GAP_RATIOS = (1e-5, 0.02)

# The updates that recover the noise's variances from the residuals', and the least ratio of the two
# either way. With one update, log scales N(0, 1) give a level of 0.5 at 30 nodes.
VARIANCE_UPDATES = 30
MIN_VARIANCE_RATIO = 0.02

# The observed matrix.

# Rows count as centred if their sums are below this share of their lengths. Rounding hides
# centring from the rank, and T would be huge for that reason alone.
CENTRED_SUM_RATIO = 0.02

# The weighted mean. Ordinary least squares raises the level of T to 0.39 when variances differ
# much (table `levels`, the rows with a constant).

# Two weighted refits serve unless the variances are extreme. They are not run to convergence,
# because the joint likelihood of the mean and the variances can be unbounded.
MIN_REFITS = 2
MAX_REFITS = 10

# Refitting ends when the mean moves by less than this, on the scale of `MeanModel.refit`. Sender
# and receiver effects drift for ever, by up to about 1.5, so they are allowed more.
SETTLED_MOVEMENT = 0.5
SETTLED_ADDITIVE_MOVEMENT = 1.6

# If more than this share of the cells have one value, there are no extra refits: a mean can fit
# those cells exactly, and the weights would come to rest on them alone.
MAX_EQUAL_SHARE = 0.05

# The combined statistic (table `combined-power`).

# Under a null that is particular to the data, so many draws give each component's location and
# scale. Without them, correlated waves raise the score of Q until no other component can count.
PILOT_DRAWS = 49

# A component that hardly varies over the pilot, as in a tiny binary network, is not magnified more.
MIN_COMPONENT_SCALE = 0.5

# Scaled permutations fit the scales to this power of the absolute residuals. With skewed cells of
# unequal variance, 2 gives permutations of C a level of about 0.17, and 0.5 one of 0.07.
ROBUST_SCALE_POWER = 0.25

# The analytic nulls.

# They rest on approximations for many nodes, and are refused for fewer than this.
MIN_ANALYTIC_NODES = 10

# The formula for one directed matrix assumes an observed diagonal. With a missing one it warns
# under this many nodes; table `analytic` measures it at 101 and 200.
MIN_ANALYTIC_NODES_WITHOUT_DIAGONAL = 50

# The response surfaces were checked up to these sizes against fresh simulations (table `surface`).
# Beyond them `auto` simulates, and `--null analytic` warns.
MAX_SURFACE_NODES = 150
MAX_SURFACE_REPLICATES = 50

# Their tail was checked no further than this, so a smaller p-value is reported as this bound.
SMALLEST_SURFACE_PVALUE = 1e-4

# For one undirected matrix, the tail is exponential beyond this probability, with this scale times
# m. Its limit is 2; the tail is a little heavier down to 0.0001 (table `undirected-tail`).
EXPONENTIAL_TAIL = 0.02
EXPONENTIAL_TAIL_SCALE = 2.1
