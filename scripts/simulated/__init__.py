"""Simulated networks, shared by the tests, the calibration studies and the benchmarks."""
