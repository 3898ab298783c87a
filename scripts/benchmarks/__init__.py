"""Speed and memory as ratios to a baseline in the same run, one module for each method."""
