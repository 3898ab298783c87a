"""Record what a release promises."""
