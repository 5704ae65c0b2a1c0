"""Runs that were pasted twice would pass for independent evidence, so each counts once."""
