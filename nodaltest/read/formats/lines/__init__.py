"""Text formats with a header that declares a size or kind, and then lines of numbers.

These are Pajek, UCINET DL, KONECT, Matrix Market and PHYLIP. Each reader checks the declared size
first, then passes edges to `nodaltest.read.edges.Edges` or a matrix to `nodaltest.read.assemble`,
and last compares what it found with what was declared. `tokens` parses the numbers for all.
"""
