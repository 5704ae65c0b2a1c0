"""Verdicts with their reasons, the hidden partners, and what the plots show."""
