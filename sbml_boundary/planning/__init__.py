"""Sweeps over experimental designs, to find the cheapest that detects the boundary."""
