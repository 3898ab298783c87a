"""Turn the covariates that a call names into columns of a design, for any method.

`request` reads the node table and the dyadic files once, and keeps the names as a `Covariates`.
For each network, `design.Design` then builds the columns. `joins` matches the files' nodes and
times to the network's, `attributes` reads a node attribute as numbers or categories, `dyadic`
lines up a covariate of pairs, and `blocks` codes the pairs of categories. `for_layers` drops what
node effects absorb, for the methods that fit each layer by itself.
"""
