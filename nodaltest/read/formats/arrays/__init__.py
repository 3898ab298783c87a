"""Binary files of arrays: NumPy's and MATLAB's.

A reader lists the names and shapes in a file without loading any values. `variables` picks the one
that is the network and checks its size. Only then is it loaded, with any labels beside it.
"""
