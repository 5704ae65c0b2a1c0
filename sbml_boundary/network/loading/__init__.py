"""From a path, text, archive or live object to flat SBML."""
