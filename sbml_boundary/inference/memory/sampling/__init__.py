"""From time courses to samples, and to the pairs of windows over which rates are integrated."""
