"""The constants of `compare` that bear on its level or its power.

The studies named here are the tables of docs/appendix/comparison.md, which
scripts/calibration/comparison.py makes. A value with no study was chosen, and not tuned.
"""

# Whole numbers are a rating scale, and not counts, if they take at most this many values and the
# highest is this share of the ties. The counts' contrast takes a scale's ceiling for a pattern.
MOST_RATING_LEVELS = 11
LEAST_TOP_RATING_SHARE = 0.03

# Whole numbers with a larger median are flows. Their zeros seldom come from Poisson sampling, so
# the presence of a tie needs node effects of its own.
LARGEST_MEDIAN_COUNT = 30

# Subjects' amounts are taken on a log scale if their skewness is above this.
LEAST_SKEWNESS_TO_LOG = 1.0

# The contrast of amounts levels off at this many robust deviations, so that a few wild cells
# cannot hide everything else.
TANH_DEVIATIONS = 1.5

# The pooled network's axes along which change is sought. One that is only noise costs a little
# power, and one that is left out costs much more, so there are never fewer than the least.
LEAST_AXES = 1
MOST_AXES = 8
# An axis counts if its singular value is this many times the largest that noise would give.
AXIS_MARGIN = 1.05

# Rows and columns are scaled by their sums of squares plus this share of the average one. With
# none, a few ties among quiet nodes would give the leading singular value.
DAMPING = 0.5
# The cells of subjects are standardised already, so there it need only keep empty rows finite.
SUBJECT_DAMPING = 0.1

# A residual is divided by √(1 − h), with 1 − h at least this.
LEAST_ONE_MINUS_LEVERAGE = 0.05

# The nodes' scores are combined by this norm. Their plain sum loses a few changed nodes among the
# rest, and their largest ignores all but one.
NODE_NORM = 2

# For waves, these are taken from the standardised statistics of the pattern before the largest is
# chosen: the leading value, the axes, the largest node and the norm of the nodes. With none, the
# skewed null of the axes takes most of the level, and a few nodes that change group are missed
# (compare-graspologic).
WAVE_HANDICAPS = (0.3, 0.9, 0.4, 0.0)

# A subject's noise counts as at most this many times the median, or as little as its inverse, so
# that a nearly empty network cannot take all the weight.
MOST_NOISE_RATIO = 3.0

# Correlations from shorter series raise the leading value by about one standard deviation, even
# once weighted (compare-subjects). The range of the eigenvalues stands for that value if the
# contrast's noise variance is this many times that of a permuted one.
MAX_CONTRAST_NOISE = 1.15

# A column becomes the cluster if its networks are alike at the second level, or at the first if
# that leaves too few clusters to test (compare-subjects).
CLUSTER_LEVELS = (0.0025, 0.1)
# Clusters of up to this mean size may hold this share of the variable's variance. A larger share
# calls for --paired, and larger clusters may be mere bands of the variable.
MAX_VARYING_CLUSTER_SIZE = 5
MAX_WITHIN_SHARE = 0.2

# No scale is exactly right, so a large overall change leaves a trace along the pooled network's
# axes. A change along them that is below this share of the overall one is refused.
SMALL_BESIDE_OVERALL = 0.35

# With fewer pairs that say anything about the pattern, the test has next to no power.
FEW_CHANGES = 30

# The check for changes in cliques (compare-limits, compare-changes).
# It needs this many nodes with a change. It takes out one dimension for so many of them, up to a
# limit: with fewer, several groups that grow stronger pass for events.
MIN_CLIQUE_NODES = 12
NODES_PER_DIMENSION = 6
MAX_PATTERN_DIMENSIONS = 12
# The z-score that it needs in all, and for gains and for losses alike. Groups that grow stronger
# show only in the gains.
MIN_CLIQUE_Z = 3.0
MIN_CLIQUE_Z_EACH_WAY = 0.0
