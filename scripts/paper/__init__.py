"""Reproduce the paper's Table 1, and make the null data that ships with the package."""
