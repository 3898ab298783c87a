"""Binary files of rows and columns: Parquet, Feather, Stata and spreadsheets.

Each reader turns its file into a `RowSource` whose cells read as if it had been saved as CSV, so
that `nodaltest.read.tables` decides what the columns mean by one set of rules. `records` does that
for the formats that store typed columns, and `sheet_size` measures a workbook before it is loaded.
"""
