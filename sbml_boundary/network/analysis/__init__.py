"""What the rate laws say: structure, conserved sums, switches and memory functions."""
