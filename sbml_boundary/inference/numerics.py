"""Guards against the limits of floating point."""

TINY = 1e-300  # added to a divisor that may be zero; far below any sum of squares that matters
OFF_WHOLE = 0.123  # added before rounding down, so that whole numbers, which are common, do not sit on the edge
