"""Readings and time courses, and the readers of the files that hold them."""
