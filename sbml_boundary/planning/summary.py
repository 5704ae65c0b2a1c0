"""From the answers of repeated runs to each design's chances."""

from collections.abc import Sequence

import numpy as np

from sbml_boundary.common.arrays import Booleans
from sbml_boundary.inference.findings import BOUNDARY, INTERIOR
from sbml_boundary.planning.runs import Answer

MOST_FALSE_ALARMS = 0.05
NOISE_LEVELS = ["epsilon", "noise"]
ALL = "all boundary species"


def found_column(species: str) -> str:
    return f"found:{species}"


def summarise(answers: Sequence[Answer], observed: Sequence[str], is_boundary: Booleans) -> dict[str, float]:
    """A design's figures over its repeats."""
    verdicts = np.array([answer["verdicts"] for answer in answers])
    chances = np.mean(verdicts == BOUNDARY, axis=0)
    interior = verdicts[:, ~is_boundary]
    figures = {found_column(name): chances[k] for k, name in enumerate(observed) if is_boundary[k]}
    figures["power"] = chances[is_boundary].min()
    figures["false_alarms"] = np.mean(interior == BOUNDARY) if interior.size else np.nan
    figures["cleared"] = np.mean(interior == INTERIOR) if interior.size else np.nan
    figures["auc"] = np.mean([_auc(answer["scores"], is_boundary) for answer in answers]) if interior.size else np.nan
    return {name: float(figure) for name, figure in figures.items()}


def tests_used(answers: Sequence[Answer]) -> str:
    return ", ".join(sorted({test for answer in answers for test in answer["test"]}))


def _auc(scores: Sequence[float | None], is_boundary: Booleans) -> float:
    """A missing score ranks lowest."""
    ranked = np.array([-np.inf if score is None else score for score in scores])
    boundary, interior = ranked[is_boundary, None], ranked[~is_boundary]
    return float(np.mean((boundary > interior) + (boundary == interior) / 2))
