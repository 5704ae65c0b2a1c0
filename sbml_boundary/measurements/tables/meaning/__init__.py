"""What the columns and rows of a plain sheet stand for."""
