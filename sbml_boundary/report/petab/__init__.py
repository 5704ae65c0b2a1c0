"""Writes a fitted problem in PEtab format 1."""
