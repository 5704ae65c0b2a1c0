"""The design of simulated experiments, and how what the user left open is chosen."""
