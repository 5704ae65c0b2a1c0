"""The choice of inference method, and the one gate through which a model reaches it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from sbml_boundary.common.arrays import Floats
from sbml_boundary.common.spreading import Spread
from sbml_boundary.errors import InputError, listing
from sbml_boundary.inference.evidence.procedure import evidence_test
from sbml_boundary.inference.findings import BOUNDARY, UNDETERMINED, WITHDRAWN, Findings
from sbml_boundary.inference.problem.knowledge import Knowledge
from sbml_boundary.measurements.loading import read_measurements
from sbml_boundary.measurements.measurements import Measurements
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.analysis.known_laws import known_laws, laws_are_complete
from sbml_boundary.network.analysis.switches import undisturbed_until
from sbml_boundary.network.network import Network
from sbml_boundary.workflow.knowledge_request import knowledge_settings
from sbml_boundary.workflow.search_request import SearchRequest

MEMORY, FIT, EVIDENCE = "memory", "fit", "evidence"
MOST_EFFORT = 1000
_REMEDY_FOR_A_CONFOUNDER = "end the experiments before that happens, or take it out of the model"


@dataclass(frozen=True)
class Method:
    """Making one checks its settings. None stands for the default, which for `name` depends on the data."""

    name: str | None = None
    blind: bool = False
    level: float | None = None
    min_effect: float | None = None
    # For the fit test alone.
    knowledge: Knowledge = field(default_factory=Knowledge)
    spread: Spread | None = field(default=None, repr=False, compare=False)
    effort: float | None = None
    seed: int | None = None
    search: SearchRequest = field(default_factory=SearchRequest)

    def __post_init__(self) -> None:
        if self.effort is not None and not (isinstance(self.effort, Real) and 0 < float(self.effort) <= MOST_EFFORT):
            raise InputError(
                f"--effort is a factor on the usual search, above 0 and at most {MOST_EFFORT}, not {self.effort!r}."
            )
        if self.seed is not None and not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise InputError(f"--seed must be a whole number, 0 or more, not {self.seed!r}.")
        if self.name not in (None, MEMORY, FIT, EVIDENCE):
            raise InputError(f"There is no method {self.name!r}. Choose {MEMORY}, {FIT} or {EVIDENCE}.")
        if self.name == FIT and self.blind:
            raise InputError("The fit test needs the model's rate laws. Leave out --blind, or --method fit.")
        for flag, value in (("--level", self.level), ("--min-effect", self.min_effect)):
            if value is not None and self.name == EVIDENCE:
                raise InputError(f"{flag} belongs to the memory method and the fit test, not to --method evidence.")
            if value is not None and not (isinstance(value, Real) and 0 < float(value) < 1):
                raise InputError(f"{flag} must lie between 0 and 1, not {value!r}. For 5 %, give 0.05.")

    def settings(self) -> dict[str, Any]:
        """Keywords of `detect`, with the defaults written out so that they outlive a change of default."""
        if self.name == EVIDENCE:
            return {"method": EVIDENCE}
        if self.name == FIT:
            return {"method": FIT} | self._limits() | self.fit_settings() | self.search.settings()
        return {"method": self.name, "blind": bool(self.blind)} | self._limits()

    def fit_settings(self) -> dict[str, Any]:
        given = {"effort": self.effort and float(self.effort), "seed": self.seed and int(self.seed)}
        return knowledge_settings(self.knowledge) | {key: value for key, value in given.items() if value}

    def settled(self, data: Trajectories, network: Network | None) -> Method:
        """With a name: unless one was given, the fit test where there is a model and the memory test cannot judge."""
        if self.name is not None or network is None or self.blind:
            return replace(self, name=self.name or MEMORY)
        from sbml_boundary.workflow.fitting import suits_fit

        return replace(self, name=FIT if suits_fit(data, self._limits()["level"]) else MEMORY)

    def memory_can_judge(self, data: Trajectories) -> bool:
        from sbml_boundary.workflow.fitting import enough_for_memory

        return enough_for_memory(data, self._limits()["level"])

    def fit(self, network: Network, readings: Measurements, whole_model: bool = False) -> Findings:
        from sbml_boundary.workflow.fitting import judge_by_fit

        return judge_by_fit(
            network,
            readings,
            whole_model=whole_model,
            knowledge=self.knowledge,
            spread=self.spread,
            effort=self.effort or 1.0,
            seed=int(self.seed or 0),
            wishes=self.search.wishes(network),
            **self._limits(),
        )

    def judge(
        self,
        data: Trajectories,
        network: Network | None = None,
        intrinsic_variance: Floats | None = None,
        confounders: Mapping[str, str] | None = None,
        made_the_data: bool = False,
        jobs: int | None = 1,
    ) -> Findings:
        """`confounders` says, for some species, what other than a hidden driver could make them look like boundary.

        If the network `made_the_data`, its laws need no second opinion.
        """
        if self.name == EVIDENCE:
            return _with_confounders(evidence_test(data, intrinsic_variance), confounders or {})
        if network is not None and self.settled(data, network).name == FIT:
            return self.fit(network, read_measurements(data, network))
        from sbml_boundary.inference.memory.procedure import memory_test

        laws, right = None, False
        if network is not None and not self.blind:
            laws = known_laws(network, data.species, data.inputs, exact=made_the_data)
            right = made_the_data and laws_are_complete(network, data.species)

        def test(part: Trajectories) -> Findings:
            return memory_test(part, laws, laws_are_right=right, calibrated=made_the_data, **self._limits())

        findings, confounders = test(data), dict(confounders or {})
        if network is not None:
            findings, confirmed = _confirmed_before_switches(findings, confounders, data, network, test)
            confounders = {species: cause for species, cause in confounders.items() if species not in confirmed}
        return _with_confounders(findings, confounders)

    def _limits(self) -> dict[str, float]:
        from sbml_boundary.inference.memory.procedure import DEFAULT_LEVEL, DEFAULT_MIN_EFFECT

        return {"level": float(self.level or DEFAULT_LEVEL), "min_effect": float(self.min_effect or DEFAULT_MIN_EFFECT)}


def _confirmed_before_switches(
    findings: Findings,
    confounded: Iterable[str],
    data: Trajectories,
    network: Network,
    test: Callable[[Trajectories], Findings],
) -> tuple[Findings, list[str]]:
    """A species that is already on the boundary before any switch can act on it keeps that verdict."""
    suspects = [species for species in confounded if findings.table.loc[species, "verdict"] == BOUNDARY]
    calm = {species: undisturbed_until(network, species, float(data.time.max())) for species in suspects}
    calm = {species: time for species, time in calm.items() if time > data.time.min()}
    if not calm:
        return findings, []
    end = min(calm.values())
    early = test(data.before(end * (1 - 1e-9))).table  # a sample at the switch itself may be rounded to either side
    confirmed = [species for species in calm if early.loc[species, "verdict"] == BOUNDARY]
    table = findings.table.copy()
    table.loc[confirmed] = early.loc[confirmed]
    note = f"Judged on the times before {end:.3g}, when a switch in the model acts: {listing(confirmed)}."
    return replace(findings, table=table, notes=findings.notes + (note,) * bool(confirmed)), confirmed


def _with_confounders(findings: Findings, confounders: Mapping[str, str]) -> Findings:
    """A switch can imitate a hidden driver but cannot hide one, so only boundary verdicts are withdrawn."""
    table, notes = findings.table.copy(), list(findings.notes)
    for species, cause in confounders.items():
        if table.loc[species, "verdict"] == BOUNDARY or str(table.loc[species, "reason"]).startswith(WITHDRAWN):
            reason = f"{WITHDRAWN} {cause}"
            table.loc[species, ["verdict", "reason", "remedy"]] = UNDETERMINED, reason, _REMEDY_FOR_A_CONFOUNDER
        else:
            notes.append(f"The effect on {species} may be overstated: {cause}.")
    return replace(findings, table=table, notes=tuple(notes))
