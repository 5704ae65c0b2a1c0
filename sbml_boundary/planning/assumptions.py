"""What a sweep took for granted, in words. A chance is worth no more than these."""

from collections.abc import Sequence

from sbml_boundary.errors import listing
from sbml_boundary.planning.grid import Candidate
from sbml_boundary.simulation.design.design import REFERENCES, Design
from sbml_boundary.simulation.design.starts import dose_of
from sbml_boundary.workflow.method import EVIDENCE, Method


def assumptions(candidates: Sequence[Candidate], method: Method) -> str:
    knows = "no rate laws" if method.blind or method.name == EVIDENCE else "the right rate laws among measured species"
    return (
        f"Assumed: the model is true, and the analysis has {knows}. {_starts(candidates[0].design)} The noise is "
        "independent and in proportion to each reading, with no background and no differences between days or gels."
    )


def doses(candidates: Sequence[Candidate]) -> list[str]:
    """A design with fewer experiments takes the first of these."""
    design = max((each.design for each in candidates), key=lambda each: each.experiments)
    if not design.dosed:
        return []
    given = [dose_of(design.levels, design.dosed, k) for k in range(design.experiments)]
    return [f"Doses, experiment by experiment: {listing((f'{name} +{dose:g}' for name, dose in given), 80)}."]


def _starts(design: Design) -> str:
    if design.dosed:
        return (
            "Each experiment starts from the model's initial values, and adds one dose, in turn of "
            f"{listing(design.dosed, last=' and ')}. Nothing hidden is touched."
        )
    return (
        f"Each experiment starts with every species, hidden ones too, up to {100 * design.perturbation:g} % from "
        f"{REFERENCES[design.reference]}. Few laboratories can arrange that."
    )
