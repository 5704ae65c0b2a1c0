"""`python -m sbml_boundary` is the `sbml-boundary` command."""

from sbml_boundary.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
