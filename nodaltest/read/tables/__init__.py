"""Read a network from a table: delimited text, a spreadsheet or a data frame.

Every such input first becomes a `RowSource` (`rows.py`; `delimited.py` for text), which holds only
its first rows. `layout.py` decides from those what the table holds. An edge list is then read whole
into a `Table` of dictionary-encoded columns (`table.py`, `table_builder.py`), by `csv` or by
pyarrow (`arrow_csv.py`), and goes to `edges/`. A matrix may have 100 million distinct cells, so
`matrices/` parses it into numbers a row at a time. Both use `cells.py` for numbers, and
`declarations.py` for what the lines above the data declare.
"""
