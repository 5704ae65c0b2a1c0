"""What a model's wiring says about where it may lack a regulator. `benchmarks/hypotheses/regulators.py` weighs it."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.sparse.csgraph import connected_components

from sbml_boundary.inference.hypotheses.edits.amended import Step


class Roles:
    """The traits are the keys of `priors.REGULATION_TRAITS`."""

    def __init__(self, steps: Mapping[str, Step], laws: Mapping[str, Collection[str]], acting: Collection[str]) -> None:
        """`laws` has the names in each law, and `acting` the species and the known inputs, which may overlap."""
        self._steps, position = steps, {name: k for k, name in enumerate(dict.fromkeys(acting))}
        self._regulators = {
            name: (position.keys() & laws[name]) - {*step.side(-1), *(step.side(1) if step.side(-1) else ())}
            for name, step in steps.items()
        }
        self._regulating = set().union(*self._regulators.values())
        self._idle = position.keys() - {k for x in steps.values() for k in laws[x.name] if {*dict(x.changes)} != {k}}
        turns = np.eye(len(position), dtype=bool)
        for step in steps.values():
            turns[np.ix_(*([position[k] for k in step.side(sign) if k in position] for sign in (-1, 1)))] = True
        self._family = dict(zip(position, connected_components(turns, directed=False)[1].tolist(), strict=True))

    def of_a_reaction(self, name: str, slows: bool) -> list[str]:
        step, is_regulated = self._steps[name], bool(self._regulators[name])
        traits = {
            "a steady source": not step.side(-1) and not is_regulated,
            "binding": max(len(step.side(-1)), len(step.side(1))) > 1,
            "regulated": is_regulated,
            "regulated, and slowed": is_regulated and slows,
        }
        return [trait for trait, holds in traits.items() if holds]

    def of_a_regulator(self, name: str, changed: Collection[str]) -> list[str]:
        """For its action on the `changed` species. Those that reactions turn into each other are one family."""
        traits = {
            "a dead end": name in self._idle,
            "a regulator": name in self._regulating,
            "of the family": name not in changed and self._family[name] in map(self._family.get, changed),
        }
        return [trait for trait, holds in traits.items() if holds]
