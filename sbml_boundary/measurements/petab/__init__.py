"""PEtab problems of format 1 and 2. The petab package is not needed."""

from sbml_boundary.measurements.petab.problem import is_petab
from sbml_boundary.measurements.petab.readings import read_petab

__all__ = ["is_petab", "read_petab"]
