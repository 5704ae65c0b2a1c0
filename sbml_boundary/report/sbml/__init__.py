"""Results written into models, and read back."""
