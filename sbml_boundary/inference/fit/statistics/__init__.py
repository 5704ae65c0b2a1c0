"""The noise, the prior on hidden inputs, and the evidence of the linearised problem."""
