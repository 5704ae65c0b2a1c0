"""Results in words and in tables of text."""
