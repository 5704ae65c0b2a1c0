"""From flat SBML to `Kinetics`."""
