"""The constants of the structure test that were tuned by simulation.

Each comes with the failure that it prevents. The studies are in scripts/calibration/, and their
tables in docs/appendix/structure.md and groups.md.
Where a comment tells how another value did, that was seen on a few networks of the same designs.
Where a comment names no study, no record remains of how that
particular value was chosen: it is vouched for only by the tables named in its section's heading,
which were measured with all of these values together. Run those again after changing one.

Cache sizes, batch sizes, iteration limits and numerical guards are beside the code that uses them.
"""

# Cutting a layer into parts (tables: structure-levels, structure-valued-power)

# A part needs this many pairs that differ from the rest, or its node effects would fit them all.
MIN_TIES = 6

# The lowest value is fitted apart, as a hurdle, if it fills this share of the cells, or this many
# times the share of an average value. Otherwise data whose presence and size have different node
# effects passes for structure (the rows "two parts").
HURDLE_MIN_SHARE = 0.1
HURDLE_TIMES_EVEN_SHARE = 3

# A row or column with fewer sizes is all but fitted by its own effect, and is left out of them.
MIN_SIZES_PER_NODE = 4

# The dense fit (table: structure-levels)

# The ridge penalty keeps finite the effects of isolated nodes, and the slopes of covariates that
# separate the ties from the gaps.
RIDGE = 0.05

# Fisher scoring stops when a step gains less than the larger of these, the second for each cell.
# The projection takes out what the fit leaves undone, so a large fit can stop a little sooner.
FIT_TOLERANCE = 0.01
FIT_TOLERANCE_PER_CELL = 3e-6

# The knots of the free link. With none, large censored flows are always rejected. With many, the
# link becomes a staircase that swallows small dense groups.
LINK_KNOTS = 4

# The link's log weights have a ridge penalty of this times the shorter side, for the same reason.
LINK_PENALTY_PER_NODE = 4

# The width over which each ramp bends, as a share of the distance between knots.
LINK_RAMP_WIDTH = 0.4

# Knots go where cells are informative. Each cell also has this share of the mean weight, so that
# the tails are not forgotten.
LINK_KNOT_WEIGHT_FLOOR = 0.3

# With little noise, the misfit of four knots passes for structure (the rows "flows, core and
# periphery" and "flows, with little noise"). The finer link is always used where the effects leave
# less than the first share of the variance. Up to the second share, it is used if a chi-square of
# the residuals along the link passes twice its bins plus this multiple of √cells.
FINE_LINK_KNOTS = 16
FINE_LINK_ALWAYS_BELOW = 0.1
FINE_LINK_NEVER_ABOVE = 0.4
FINE_LINK_MISFIT_PER_NODE = 0.8

# Where the effects leave less than this share of the variance, any misfit may pass for structure,
# and the result is in doubt.
NEARLY_EXACT_SHARE = 0.005

# A bend that is left out of a numeric covariate passes for structure (the rows "curve"). These
# are the quantiles of eight knots and the two ends, closest where a distance's effect is steepest.
SPLINE_QUANTILES = (0, 0.02, 0.06, 0.15, 0.3, 0.45, 0.6, 0.8, 0.94, 1)
MAX_SPLINE_KNOTS = 16

# The variances of valued ties (table: structure-levels, the rows "node variances")

# A node's variance is shrunk towards 1 by this many pseudo-cells and kept above a floor, so that a
# node with few or closely fitted cells does not get a great weight.
VARIANCE_PSEUDO_CELLS = 10
MIN_NODE_VARIANCE = 0.5

# A side's node variances become a term of the projection only if they vary by this multiple of
# their sampling variance, and the side is under this many times as long as the other. Without
# these and the correction for leverage, 15 × 150 tables of counts were rejected 45% to 71% of the
# time (the row "two-mode, counts, narrow").
VARIANCE_HETEROGENEITY_RATIO = 2
VARIANCE_MAX_ASPECT = 4

# The residuals and their flips, in both engines (tables: structure-levels, structure-power)

# A residual is divided by √(v + DAMPING × mean v), and not by √v. Otherwise one surprising tie
# between two quiet nodes would hide everything else.
DAMPING = 0.3

# A flipped residual is divided by √(1 - leverage), without which narrow binary tables are rejected
# too often. This floor keeps a cell that is all but fitted from being blown up.
MIN_ONE_MINUS_LEVERAGE = 0.05

# With this many cells for each term, flips are projected off the node effects alone, since a few
# fixed patterns are then too small a part of a flip to matter.
CELLS_PER_TERM_TO_SKIP = 100

# In a hurdle, a product of the two parts' fitted means is taken out of the residuals where they
# follow it by this many standard errors. Without that, zero-inflated counts are rejected half of
# the time (the row "ecology: occupancy and counts").
HURDLE_PATTERN_Z = 2

# Most structure shows in presence and size alike, so the leading eigenvalue of a part by itself
# counts for this many standard deviations less (table: structure-valued-power).
HANDICAP_PARTS = 0.4

# The leading eigenvalue of presence or size alone takes this many Lanczos steps, times ∛n.
ROUGH_LANCZOS_STEPS = 1.3

# The sparse engine (tables: sparse-levels, sparse-agreement, sparse-power)

# Missing cells count as empty, so there may be at most this many for each tie.
MAX_MISSING_PER_TIE = 0.05

# If the fitted variances sum to less than this for each tie, the degrees all but settle the ties,
# and the ridge's own residuals would count as structure.
MIN_VARIANCE_PER_TIE = 0.03

# A pair that is likelier than this is heavy: it is stored and flipped even if it has no tie.
HEAVY_PAIR_PROBABILITY = 0.05

# The low-rank tables keep the singular values above these shares of the largest. The second is for
# a flip's projection, which is itself a small correction.
MEAN_TABLE_TOLERANCE = 2e-4
PROJECTION_TABLE_TOLERANCE = 1e-2

# The Bethe-Hessian weights add to each degree between these multiples of the mean degree. With
# more, hubs would count for more than their fit can bear.
BETHE_HESSIAN_MIN_DAMPING = 0.25
BETHE_HESSIAN_MAX_DAMPING = 2

# Each statistic counts for so many standard deviations less. Near the threshold of detection the
# Bethe-Hessian weights alone see groups, so they get most of the level (table: sparse-power).
HANDICAP_CYCLES = 0.8
HANDICAP_LEADING = 0.8
HANDICAP_SIZES = 0.4
HANDICAP_BETHE_HESSIAN = 0

# A leading eigenvalue takes at least this many Lanczos steps, and more while steps times the sum
# of stored cells and nodes stay within the budget.
MIN_LANCZOS_STEPS = 20
LANCZOS_CELL_BUDGET = 2e7

# Flips cannot move a tree's statistics, so a matching or a star with a few more ties was rejected.
# Noise widens the draws to at least these deviations: for a leading eigenvalue, this share of its
# mean times nodes^(-2/3); for the cycles, this share of their deviation among equal weights.
LEADING_SPREAD_FLOOR = 0.5
CYCLES_SPREAD_FLOOR = 0.5

# Flips leave the empty pairs alone, so their leading eigenvalue falls short of that of independent
# ties. The shortfall was measured to be this over the number of nodes, at any degree.
LEADING_SHORTFALL = 2.5

# The effects of sizes rest on a few ties each, so the draws of their statistic are widened by this.
SIZES_SPREAD_MARGIN = 1.3

# The effects of sizes are shrunk by this many pseudo-ties, and the link that turns them into ranks
# has its knots at these quantiles. A bend that is left out of it would pass for structure.
SIZES_PSEUDO_TIES = 3
SIZES_LINK_QUANTILES = (0, 0.03, 0.15, 0.35, 0.65, 0.85, 0.97, 1)

# Sizes help to describe the structure only if their z is above this.
SIZES_DESCRIBE_Z = 3

# The sequential test first looks after FIRST_LOOK draws, and then whenever they have grown by
# LOOK_GROWTH. It stops once EXCEEDANCES draws have reached the data, or if none has and a z is
# above PLAIN_Z, since more draws would not then change the verdict. With 19 draws, the least
# p-value would equal the usual level and not be below it.
FIRST_LOOK = 20
LOOK_GROWTH = 1.35
EXCEEDANCES = 10
PLAIN_Z = 10

# If a draw is estimated to take this long, and in the pilot draws the cycles are plain and either
# statistic has this z, the other draws leave out the leading eigenvalue. Under a normal null such a
# z has a chance below 1e-6, so the level is unaffected.
COSTLY_DRAW_SECONDS = 0.03
PILOT_DRAWS = 5
OVERWHELMING_Z = 100

# Rewiring (tables: rewiring-levels, rewiring-power)

# The rounds of trades between draws. The level is exact with any number; with too few, the draws
# next to the data share its structure, and power is lost.
REWIRING_ROUNDS = 4

# Picking the best few by a random utility is not quite the logit that rewiring assumes, and a long
# table shows that: 10,000 picks of 3 in 10 had the level 0.09. So the data's statistics are lowered
# by this many deviations for each width by which the table's length exceeds its width.
REWIRING_ALLOWANCE = 0.0003

# The share explained (table: explained)

# If the test does not reject, a share is given only where the covariates' deviance has this z.
# Otherwise an irrelevant covariate would be said to explain all of nothing.
EXPLAINED_MIN_Z = 4

# Doubts (tables: structure-levels, narrow-tables, derived)

# A table is narrow if it is this many times as long as wide, and the second times its width: the
# constraint of one total weighs less among many items.
NARROW_RATIO = 8
NARROW_RATIO_PER_ITEM = 0.5

# The flips then fail if the totals of its long side have under this share of the variance that
# independent cells would give them.
FIXED_TOTAL_VARIANCE = 0.25

# In such a table a z is in doubt if it is under the first plus a slope times the ratio. The slopes
# are for valued and for binary ties: 2,000 ranked picks of 10 items give a z of 77 ± 29.
NARROW_MIN_Z = 3.5
NARROW_Z_PER_RATIO = (1.0, 0.025)

# Lines count as z-scores if there are this many, and each one's mean and variance are within so
# many standard errors of 0 and of the others'. With fewer, or more slack, noise would be warned of.
Z_SCORE_MIN_LINES = 4
Z_SCORE_TOLERANCE = 0.2

# A negative top dimension counts as a sum of two directions only if its coordinates have at least
# this kurtosis beyond their squared skewness. Two real groups that avoid their own kind have less,
# and must not be doubted.
SUMMED_MIN_KURTOSIS = 1.9

# Dimensions. Studies: structure-dimensions, sparse-groups.

# Block Lanczos steps. With too few, an eigenvalue just above the noise is reported below it.
LANCZOS_DEPTH_FOR_COUNTING = 12
# Coordinates that only start a grouping may be rougher, since refinement follows.
LANCZOS_DEPTH_FOR_STARTS = 6
# The sparse engine computes no more dimensions than this, as each costs a vector of all nodes.
SPARSE_MAX_DIMENSIONS = 30
# The Chebyshev steps for a sparse network's dimensions: as many as a budget of stored cells times
# steps allows, between these limits. With too few, faint groups start from noise.
FILTER_MIN_STEPS = 14
FILTER_MAX_STEPS = 64
FILTER_BUDGET = 1.5e7

# Held-out pairs. Studies: groups, false-groups.

# Each of so many folds holds out its share of the pairs. Holding out more would hide faint groups.
FOLD_COUNT = 10
# A small network repeats its folds until they cover so many cells, up to so many times. With one
# pass, the number of groups would depend on which few ties were held out; ten passes took three
# quarters of a small network's time.
FOLD_REPEAT_CELLS = 50_000
FOLD_MAX_REPEATS = 2
# A large dense network uses only as many folds as fit in so many cells.
FOLD_MAX_CELLS = 4_500_000
# Groups that were fitted to the training pairs overstate their contrast, so the log odds ratios are
# multiplied by this before they predict.
LOG_ODDS_SHRINKAGE = 0.85
# Faint groups in a sparse network overstate it several times over. The held-out pairs, which are
# many, choose which of these fractions of the contrast to keep.
CONTRAST_FRACTIONS = (1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1)

# The number of groups. Studies: groups, false-groups, sparse-known-groups.

# The search goes on while the gain rises, up to these limits of time and of sense. A sparse network
# holds several arrays of nodes times groups, so beyond so many cells it gets fewer groups, but
# never fewer than that floor.
MAX_GROUPS = 200
MIN_NODES_PER_GROUP = 3
SPARSE_MEMBERSHIP_CELLS = 2_000_000
SPARSE_MAX_GROUPS_FLOOR = 50
# Beyond 12, neighbouring numbers of groups predict too much alike to be worth a fit each.
GROUP_COUNTS = (*range(2, 13), 14, 16, 19, 22, 26, 30, 36, 43, 50, 60, 72, 86, 100, 125, 160, 200)
# Merged groups cost little to score, so a sparse network tries every number up to this.
SPARSE_ALL_COUNTS_UP_TO = 16
# A sparse network gets a larger start if it chooses this fraction of its largest start's groups.
SPARSE_EXTEND_FRACTION = 0.8
# The gaps in the grid are halved until they are under this fraction of the number of groups.
GROUP_COUNT_PRECISION = 0.1
# Weak dimensions are missed, so the starts are prepared for at least so many more groups.
SPARE_GROUPS = 4
# The search stops after so many numbers in a row that do no better, below and above the number that
# the dimensions or the modularity suggest. One failure may be only a poor start.
PATIENCE_BELOW_EXPECTED = 4
PATIENCE_ABOVE_EXPECTED = 2
# Fewer groups are preferred if their gain is within so many standard errors of the best. A fold has
# fewer ties than the network and so favours too few: at a whole error, six faint groups often came
# out as five. The simplest answers, no groups and two, are allowed a whole one.
GROUP_COUNT_ERRORS = 0.25
# Among many pairs even a worthless group clears its standard error, so further groups must also add
# this fraction of an average group's gain.
NEGLIGIBLE_GAIN_FRACTION = 0.05
# A main split has this fraction of the chosen groups' gain, and the groups beyond it add under that
# fraction of what they would if all were equally distinct. Otherwise four of six equal groups, or a
# third of fifty cliques, would pass for a main split.
MAIN_SPLIT_GAIN_FRACTION = 0.7
MAIN_SPLIT_LATER_FRACTION = 0.8

# Fitting the groups. Studies: groups, sparse-groups.

REFINEMENT_ROUNDS = 8
# A dense fold gets one more for every two groups, up to so many. Without them the gain of a dozen
# faint groups stopped rising too soon.
REFINEMENT_EXTRA_ROUNDS = 6
# If every node moved at once, neighbours could trade places for ever. So only this share of them
# moves in a round, or each one's probabilities move this share of the way.
REFINEMENT_SHARE_MOVING = 0.7
# Variational EM is too sure of itself, since a node's neighbours echo its own belief. Dividing the
# log-likelihoods by 1.3 placed more nodes rightly than 1 did; at 1.6 the faintest groups dissolved.
REFINEMENT_TEMPERATURE = 1.3
# The pooled model's prior is worth so many ties in each block. A weight estimated from the blocks
# did worse on faint groups, whose fitted blocks differ more than the true ones.
POOLED_PRIOR_TIES = 100
# A dense network's refinement stops once no more than this share of the nodes change group: in
# the folds, which only have to rank the numbers of groups, and in the final fit.
FOLD_SETTLED_SHARE = 0.02
FINAL_SETTLED_SHARE = 0.002
# Runs of k-means: in each fold of a dense network, in its final fit, and in a sparse network.
FOLD_K_MEANS_STARTS = 1
FINAL_K_MEANS_STARTS = 6
SPARSE_K_MEANS_STARTS = 3
# The reported groups of a dense network are also started from those of so many folds, since one fit
# may stop at a local optimum, and get so many rounds.
FINAL_FOLD_STARTS = 7
FINAL_FIT_ROUNDS = 24
# A sparse network's refinement stops once no more than this share of the nodes would move.
SPARSE_SETTLED_SHARE = 0.004
# A merged grouping is refined for so many rounds, if the stored cells and the nodes times groups
# are both fewer than this.
MERGED_REFINEMENT_MAX_CELLS = 500_000
MERGED_REFINEMENT_ROUNDS = 2
# The start with spare groups only has to show whether they help, so it gets few rounds.
SPARE_START_ROUNDS = 3
# Below so many stored ties, Louvain's method costs too little to leave out.
LOUVAIN_ALWAYS_BELOW_TIES = 100_000
# Otherwise it gives a start where the cycles, less so many standard deviations, show more than
# that multiple of what the dimensions account for. K-means would miss such small groups.
CYCLES_EXCESS_DEVIATIONS = 4
CYCLES_EXCESS_MULTIPLE = 2

K_MEANS_MAX_ROUNDS = 25
# Greedy k-means++ draws so many candidates for each centre. With one, a centre is often an outlier.
K_MEANS_CANDIDATES = 4
K_MEANS_SETTLED_SHARE = 0.998

LOUVAIN_MAX_ROUNDS = 16
# As in refinement, only some nodes move in a round.
LOUVAIN_SHARE_MOVING = 0.6
LOUVAIN_SETTLED_SHARE = 0.005
DENSE_LOUVAIN_SETTLED_SHARE = 0.01

# Belief propagation gets as many rounds as this budget of ties times groups allows. It is skipped
# if they are too few, since the first rounds only undo the start's false certainty.
BELIEF_BUDGET = 6e7
BELIEF_MIN_ROUNDS = 3
BELIEF_MAX_ROUNDS = 16
# The weight that is spread over all groups in the first messages, beside 1 for a node's own.
BELIEF_INITIAL_DOUBT = 0.5
BELIEF_SETTLED_SHARE = 0.002

# Describing the groups. These are judgements of wording, and no study measures them.

# So many ties are added to each block, lest one tie between two tiny groups stand out.
BLOCK_PRIOR_TIES = 3
# A block is worth a mention above this ratio of observed to expected ties.
MARKED_BLOCK_RATIO = 1.05
# A group is called a community only from this ratio within itself.
COMMUNITY_RATIO = 1.25
# A clique is a community with this share of its possible ties, and no more nodes than that.
CLIQUE_MIN_DENSITY = 0.8
CLIQUE_MAX_NODES = 20
# A rival's gain must pass two standard errors by this much to be called better than none.
RIVAL_NEGLIGIBLE_GAIN = 0.002

# Matching attributes to the dimensions. No study measures these; tests/structure checks that noise
# seldom matches and that the advice can be followed.

# Several attributes are tried, so each must pass all of its shuffles, and their mean by so many
# standard deviations.
MATCH_SHUFFLES = 39
MATCH_DEVIATIONS = 4
# A numeric attribute is cut into at most so many bins, of at least so many nodes.
MATCH_MAX_BINS = 8
MATCH_NODES_PER_BIN = 10
# Whole numbers are read as codes if they have fewer values than this, or if that matches better by
# this margin than reading them as amounts.
MATCH_MIN_AMOUNT_VALUES = 6
MATCH_CODES_MARGIN = 0.12
# The share at which an attribute is used to describe each group, and at which a run that allows
# for it is advised.
MATCH_SHARE_TO_DESCRIBE = 0.05
MATCH_SHARE_TO_ADVISE = 0.1
# From so many dimensions on, an attribute of few categories can hold only a small share, and is
# advised at a third of the most that it could hold.
MATCH_MANY_DIMENSIONS = 20
# --blocks is not advised for more categories than this, or for one with fewer nodes than that: its
# block is often empty, which leaves the others without a baseline.
ADVICE_MAX_BLOCK_CATEGORIES = 12
ADVICE_MIN_BLOCK_NODES = 6
