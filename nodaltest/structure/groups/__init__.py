"""Groups of nodes: a degree-corrected blockmodel whose size is chosen by cross-validation.

An engine hands over a fitted network: the ranks y of its ties and their means μ under the null
(`structure.residuals`). A blockmodel multiplies each pair's odds by a factor for its two groups,
and `blockmodel` holds its likelihood. Fits start from `k_means` on the leading dimensions, or from
the communities of `modularity` (dense) or `louvain` (sparse). `dense_search` and `sparse_search`
decide which starts to try; `merging` derives smaller groupings from a larger one, and `beliefs`
ends a large network's fit with belief propagation. `validation` scores every number of groups on
held-out pairs and chooses one, and `rival` scores the caller's own method on the same pairs.
`tables` compares the ties between groups with those expected, and `summary` and `plots` present
them. `structure.findings` runs these steps in order. The tuned constants are in `calibration`.
"""
