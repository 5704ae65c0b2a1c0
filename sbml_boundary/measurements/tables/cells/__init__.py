"""What one cell says: a header, a number or a time."""
