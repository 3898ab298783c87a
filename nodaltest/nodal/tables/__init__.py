"""Null distributions that are simulated once and stored as HDF5 files.

A `key.NullKey` holds all that a null distribution depends on, and names its file.
`store.TableStore` looks for that file in the shipped and the writable folder, or simulates the
table, saving finished blocks in a `checkpoint`. `table_file` reads and writes the format.
`simulate_null` and `survey` are the commands `simulate-null` and `tables`.
"""
