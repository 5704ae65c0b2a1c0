"""Sparse rate equations for the observed species, and the reactions that they imply."""
