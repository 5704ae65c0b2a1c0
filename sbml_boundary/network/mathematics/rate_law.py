"""A rate law as inference may see it: a plain function of measured quantities, free of SBML."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sbml_boundary.common.arrays import Floats

TIME = "<time>"  # no SBML id can be spelled so


@dataclass(frozen=True, eq=False)
class RateLaw:
    """One reaction or rate rule whose rate depends on nothing hidden."""

    name: str
    # Observed species -> its rate of change, in the units of the data, for one unit of this law.
    stoichiometry: Mapping[str, float]
    # Observed species, known inputs and TIME, in the order that `function` takes them.
    variables: tuple[str, ...]
    # The model's values, in the order that `function` takes them. Laws that share a name share the constant.
    constants: Mapping[str, float]
    # function(*variables, *constants), elementwise with NumPy broadcasting. It gives NaN or inf and never raises.
    function: Callable[..., Floats]
