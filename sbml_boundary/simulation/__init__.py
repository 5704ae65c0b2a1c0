"""Ensembles of simulated experiments: their design and the integrators."""
