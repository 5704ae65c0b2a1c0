"""The integrators with intrinsic noise."""
