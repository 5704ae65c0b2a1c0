"""The choice of inference method, and the one gate through which a model reaches it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from sbml_boundary.arrays import Floats
from sbml_boundary.data.trajectories import Trajectories
from sbml_boundary.errors import InputError
from sbml_boundary.inference.evidence import evidence_test
from sbml_boundary.inference.findings import BOUNDARY, UNDETERMINED, Findings
from sbml_boundary.network.known_laws import known_laws
from sbml_boundary.network.network import Network

MEMORY, EVIDENCE = "memory", "evidence"
_REMEDY_FOR_DOUBT = "end the experiments before that happens, or take it out of the model"


@dataclass(frozen=True)
class Method:
    """Making one checks its settings. None stands for the memory test's default."""

    name: str = MEMORY
    blind: bool = False
    level: float | None = None
    min_effect: float | None = None

    def __post_init__(self) -> None:
        if self.name not in (MEMORY, EVIDENCE):
            raise InputError(f"There is no method {self.name!r}. Choose {MEMORY} or {EVIDENCE}.")
        for flag, value in (("--level", self.level), ("--min-effect", self.min_effect)):
            if value is not None and self.name == EVIDENCE:
                raise InputError(f"{flag} belongs to the memory method. Leave it out, or leave out --method evidence.")
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < 1):
                raise InputError(f"{flag} must lie between 0 and 1, not {value!r}. For 5 %, give 0.05.")

    def settings(self) -> dict[str, Any]:
        """Keywords of `detect`, with the defaults written out so that they outlive a change of default."""
        if self.name == EVIDENCE:
            return {"method": EVIDENCE}
        return {"method": MEMORY, "blind": bool(self.blind)} | self._limits()

    def judge(
        self,
        data: Trajectories,
        network: Network | None = None,
        intrinsic_variance: Floats | None = None,
        doubts: Mapping[str, str] | None = None,
    ) -> Findings:
        """`doubts` says, for some species, what other than a hidden driver could make them look like boundary."""
        if self.name == EVIDENCE:
            findings = evidence_test(data, intrinsic_variance)
        else:
            from sbml_boundary.inference.memory.procedure import memory_test

            laws = None if network is None or self.blind else known_laws(network, data.species, data.inputs)
            findings = memory_test(data, laws, **self._limits())
        return _with_doubts(findings, doubts or {})

    def _limits(self) -> dict[str, float]:
        from sbml_boundary.inference.memory.procedure import DEFAULT_LEVEL, DEFAULT_MIN_EFFECT

        return {"level": float(self.level or DEFAULT_LEVEL), "min_effect": float(self.min_effect or DEFAULT_MIN_EFFECT)}


def _with_doubts(findings: Findings, doubts: Mapping[str, str]) -> Findings:
    """A switch can imitate a hidden driver but cannot hide one, so only boundary verdicts are withdrawn."""
    table, notes = findings.table.copy(), list(findings.notes)
    for species, doubt in doubts.items():
        if table.loc[species, "verdict"] == BOUNDARY:
            reason = f"it looks like boundary, but {doubt}"
            table.loc[species, ["verdict", "reason", "remedy"]] = UNDETERMINED, reason, _REMEDY_FOR_DOUBT
        else:
            notes.append(f"The effect on {species} may be overstated: {doubt}.")
    return replace(findings, table=table, notes=tuple(notes))
