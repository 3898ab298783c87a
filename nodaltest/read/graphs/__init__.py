"""Graphs, from a file or from Python: nodes and edges, each with attributes.

A file's reader fills a `graph.Graph`, as `libraries` does from networkx and igraph. `convert` then
makes the network from it: `sides` decides whether it is two-mode, and `values` which attribute of
the edges is their value.
"""
