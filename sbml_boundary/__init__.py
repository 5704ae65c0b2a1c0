"""Find the measured species of a biochemical network that unmeasured ones drive."""
