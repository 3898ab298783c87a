"""Linear algebra that the methods share. It works on arrays, and knows nothing of files or labels.

Every method takes sender and receiver effects out of a matrix by weighted least squares.
`node_effects` does so by `conjugate_gradients`, in time that follows the cells, and is the solver
to use unless there is a reason not to. `schur` is the direct solver for the same equations, for the
two cases where it is faster: weights that a few cells dominate (`margins`), and one problem whose
inverse is used again for every draw (`equations`). `leverage` says how much of a cell the effects
absorb, and `collinear` which covariates they absorb, from the pivots of `cholesky`.

`lanczos` finds a leading eigenvalue, `low_rank` holds the residuals of a sparse network without
forming them, `sparse` has small operations on compressed rows, and `components` finds the connected
components of a graph.
"""
