"""Long simulation studies of level, power and coverage, one module for each method."""
