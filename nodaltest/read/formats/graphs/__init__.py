"""Files that describe nodes and edges, each with attributes: GML, GraphML, GEXF and JSON.

Each reader streams its file into a `nodaltest.read.graphs.graph.Graph`, which checks the size as it
grows. `nodaltest.read.graphs.convert` then makes the network, by the same rules for every format.
`markup` is the XML tokeniser that GraphML and GEXF share.
"""
