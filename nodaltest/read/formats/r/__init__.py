"""R's .rds and .RData files, read without R.

`values` parses the file into a tree of `Value`s. `r_data` lists the objects in it that could be a
network and picks one. It reads a data frame itself, and passes a matrix or array to `matrices`, and
an igraph or network object to `graphs`.
"""
