"""Tests and confidence bounds on the residuals, with experiments as the replicates."""
