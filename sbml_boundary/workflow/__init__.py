"""Joins the stages for one run: gathers the evidence, and chooses the method that judges it."""
