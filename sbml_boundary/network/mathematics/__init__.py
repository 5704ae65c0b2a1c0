"""Expressions, their derivatives and their evaluation. Nothing here knows SBML."""
