"""Find what a model of a biochemical network lacks, and which measured species unmeasured ones drive.

>>> import sbml_boundary as sb
>>> sb.detect("five_species").boundary
['X1']
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"
__all__ = [
    "EvidenceRegression",
    "InputError",
    "Result",
    "audit",
    "compare",
    "detect",
    "plan",
    "read_annotations",
    "read_data",
    "simulate",
]

if TYPE_CHECKING:
    from sbml_boundary.api import audit, compare, detect, read_annotations, read_data, simulate
    from sbml_boundary.errors import InputError
    from sbml_boundary.inference.evidence.estimator import EvidenceRegression
    from sbml_boundary.planning.sweep import plan
    from sbml_boundary.result import Result
else:
    # Each name is imported on first use, so that the command starts without the libraries that it will not need.
    _MODULES = {
        "EvidenceRegression": "inference.evidence.estimator",
        "InputError": "errors",
        "Result": "result",
        "audit": "api",
        "compare": "api",
        "detect": "api",
        "plan": "planning.sweep",
        "read_annotations": "api",
        "read_data": "api",
        "simulate": "api",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
