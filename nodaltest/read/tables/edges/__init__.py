"""Read a table that lists edges, or each node's neighbours.

`edge_table.py` runs the steps for an edge list. `header.py` finds the columns' names, and
`body.py` reads the rows below them, less comments and totals. `profile.py` summarises each column.
`roles.py` makes columns the sender, receiver, time and value: by option, then by name
(`column_names.py`), then by content (`ends.py`). `values.py` parses the numbers. `checks.py` looks
for signs of another meaning, and `repeats.py` explains a pair that is listed twice.
`neighbours.py` reads tables with a row for each sender.

An edge's *ends* are its sender and its receiver.
"""
