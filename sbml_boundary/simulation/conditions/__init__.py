"""Simulates the conditions of measured experiments by the rules of PEtab. Nothing here uses an SBML library."""
