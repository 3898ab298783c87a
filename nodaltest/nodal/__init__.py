"""The likelihood ratio test for nodal dependence of Volfovsky and Hoff (2015).

The data is p square matrices (replicates) on m nodes, modelled as matrix normal. The null
hypothesis is that the row and column covariances are diagonal. From `nodal_test` to the formula for
T takes four calls:

1. `analysis.analyse` reads the network and runs the steps of the test in order.
2. `observed.fit_observed` removes any mean (`mean`), fits the null model's variances
   (`null_fit`) and divides the data by their square roots.
3. `statistics.lrt.LikelihoodRatio.value` picks the formula for the number of replicates.
4. `statistics.lrt.lrt_single` is the paper's equation 8.

`selection` repeats step 2 until it passes `mean_checks`. `noise_checks` picks one of `nulls`, which
may use the stored `tables`. `centring`, `latent_factors` and `sparsity` recognise what a fit
leaves in its residuals, and `advice` words what remains. Simulated data sets, for a null or for
`power`, are made by `samplers` and go through the same steps in batches, by `recipe.Recipe`.
Constants that were chosen by simulation are in `calibration`.

Data has shape (p, m, m), as (replicate, sender, receiver), and a batch of data sets has shape
(batch, p, m, m). Undefined cells hold zero. y is data or residuals, and z is y divided by its
standard deviations under the null.

"The paper" is A. Volfovsky and P. D. Hoff (2015), Testing for nodal dependence in relational data
matrices, Journal of the American Statistical Association. Sections, theorems and equations are
numbered as in its preprint, arXiv:1306.5786.
"""
