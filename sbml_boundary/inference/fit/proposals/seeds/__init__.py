"""First guesses at a hidden species, from which mechanisms are grown."""
