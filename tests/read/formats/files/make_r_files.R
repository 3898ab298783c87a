# Writes the R and Stata files in this folder: Rscript make_r_files.R
library(Matrix)
names <- c("NA", "004", "São Paulo", "d")
y <- matrix(c(0, 1.5, 2, 0, 3, 0, 0, 4, 5, 6, 0, 7, 0, 8, 9, 0), 4, byrow = TRUE,
            dimnames = list(names, names))
at <- which(y != 0, arr.ind = TRUE)
edges <- data.frame(from = factor(names[at[, 1]]), to = names[at[, 2]], weight = y[at],
                    km = 10L * at[, 1] + at[, 2], row.names = NULL)
visits <- matrix(c(1, 0, 2, 3, 0, 4, 5, 0, 6, 7, 0, 8), 3, byrow = TRUE,
                 dimnames = list(c("p", "q", "r"), c("a", "b", "c", "d")))
age <- c(30, NA, 50, 60)

directed <- igraph::graph_from_adjacency_matrix(y, weighted = TRUE)
igraph::V(directed)$age <- age
as_network <- function(x, ...) network::network(x, ignore.eval = FALSE, names.eval = "weight", ...)
statnet <- as_network(y)
network::set.vertex.attribute(statnet, "age", age)
unsure <- as_network(y)
unsure[1, 2] <- NA
network::delete.edges(unsure, network::get.edgeIDs(unsure, 4, 3))
gaps <- matrix(as.integer(y), 4, dimnames = dimnames(y))
gaps[1, 2] <- NA

kinds <- list(
  matrix = y, shuffled = y[, 4:1], gaps = gaps, logical = gaps > 0,
  numbered = matrix(y, 4, dimnames = list(1:4, 1:4)),
  years = array(c(y, 2 * y), c(4, 4, 2), list(names, names, 2001:2002)),
  years_first = aperm(array(c(y, 2 * y, 3 * y, 4 * y), c(4, 4, 4), list(names, names, 2001:2004)),
                      c(3, 1, 2)),
  goods = array(outer(y, 1:6), c(4, 4, 2, 3), list(names, names, c("oil", "tea"), 2001:2003)),
  table = xtabs(weight ~ from + to, edges), frame = as.data.frame(y), edges = edges,
  dated = rbind(cbind(edges[1:3], date = as.Date("2020-02-01")),
                cbind(edges[1:3], date = as.Date("2020-01-15"))),
  waves = list(first = y, second = 2 * y), distances = as.dist(y + t(y)),
  sparse = Matrix(y, sparse = TRUE), sparse_symmetric = Matrix(y + t(y), sparse = TRUE),
  visits = visits, igraph = directed,
  igraph_undirected = igraph::graph_from_adjacency_matrix(y + t(y), "undirected", weighted = TRUE),
  igraph_two_mode = igraph::graph_from_incidence_matrix(visits, weighted = TRUE),
  network = statnet, network_unsure = unsure,
  network_undirected = as_network(y + t(y), directed = FALSE),
  network_two_mode = as_network(visits, bipartite = TRUE, directed = FALSE),
  words = matrix(letters[1:9], 3), code = function() stop("never run")
)
save(kinds, file = "kinds.RData", compress = "xz")
saveRDS(y, "matrix.rds")
saveRDS(y, "matrix_ascii.rds", ascii = TRUE)
save(y, age, file = "matrix_version2.rda", version = 2, compress = "bzip2")
saveRDS(data.frame(age = age, team = factor(c("x", "y", NA, "x")), row.names = names), "nodes.rds")
edges$from <- haven::labelled(at[, 1], setNames(1:4, names))
edges$to <- haven::labelled(at[, 2], setNames(1:4, names))
edges$weight <- haven::labelled(edges$weight, c(often = 9))
haven::write_dta(edges[1:3], "labelled.dta")
