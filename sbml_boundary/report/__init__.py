"""A result as annotated SBML, JSON, a terminal table, plots and HTML."""
