"""Time courses, and readers for the files that hold them."""
