"""Read a table that holds a matrix.

`matrix_table.py` runs the steps. `grid.py` finds the header and parses the rows below it, setting
titles and footnotes aside. `block.py` makes them one array and removes columns of text.
`label_sides.py` decides whether the first row and column are labels. `lost_rows.py` checks that no
skipped line was a node's row, and `advice.py` words the error for a table that is not square.
`attribute_columns.py` points out columns of a two-mode matrix that describe its rows.
"""
