"""Models: loading, species look-up, structure, rate laws and memory functions."""
