"""From time courses to verdicts. Arrays in, arrays out: nothing here knows SBML."""
