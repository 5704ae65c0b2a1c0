"""The `sbml-boundary` command."""

from sbml_boundary.cli.entry import main

__all__ = ["main"]
