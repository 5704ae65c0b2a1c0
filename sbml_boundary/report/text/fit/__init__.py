"""What a fit gives, in words: hypotheses and their pieces, estimates, and comparisons."""
