"""A paragraph on how this run was made, for the methods section of a paper."""

import platform

import numpy as np
import scipy

from sbml_boundary import __version__
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.text.cells import data_size
from sbml_boundary.report.text.fit.estimates import scatter_lines
from sbml_boundary.report.text.fit.hypotheses import NONE, UNKNOWN
from sbml_boundary.report.text.wording import all_of
from sbml_boundary.workflow.method import EVIDENCE, FIT, MEMORY

_TESTS = {
    FIT: "The model's constants, starting values and scales were estimated by maximising their posterior density. Each "
    "species was then given an unknown, time-varying input with a Gaussian-process prior, and the accounts with and "
    "without it were compared by their marginal likelihoods in the Laplace approximation, allowing for measurement "
    "noise, outliers, drift and variation between experiments.",
    MEMORY: "Each observed species' rate of change was regressed on the measured species, and the residuals were "
    "tested for persistence in time, which indicates an unmeasured driver.",
    EVIDENCE: "Each observed species' rate of change was regressed on all monomials of the concentrations up to second "
    "order, with the precisions of prior and noise chosen by maximising the evidence (Harsh, Vulpius and Sollich).",
}


def methods_paragraph(outcome: Outcome) -> str:
    settings, network = outcome.settings, outcome.run.study.network
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    model = f" and the model {network.label}" if network else ""
    sentences = [
        f"The data ({data_size(outcome)}){model} were analysed with the {outcome.command} command of sbml-boundary "
        f"{__version__} ({versions}).",
        _TESTS[settings["method"]],
        *_knowledge(outcome),
        *scatter_lines(outcome.scatter),
    ]
    if "level" in settings:
        sentences.append(
            f"The accepted chance of any false alarm was {settings['level']:g}, and the smallest effect of interest "
            f"was {100 * settings['min_effect']:g}% of a species' rate of change."
        )
    if count := sum(each.kind not in (NONE, UNKNOWN) for each in outcome.hypotheses):
        sentences.append(
            f"Edits of the model were taken from a catalogue of mechanisms, and fitted. The best {count:,} are "
            "ranked by posterior probability against the unchanged model and an input of unknown cause."
        )
    if outcome.fit:
        sentences.append(
            "The 95% intervals of constants come from the profile likelihood, or from its normal approximation where "
            "that holds or the fit has a hidden input."
        )
    return " ".join(sentences)


def _knowledge(outcome: Outcome) -> list[str]:
    knowledge, sentences = outcome.run.method.knowledge, []
    if knowledge.fixed:
        sentences.append(f"The model's values were kept for {all_of(knowledge.fixed)}.")
    if ranges := [f"{name} ({low:g} to {high:g})" for name, (low, high) in knowledge.ranges.items()]:
        sentences.append(f"Bounds were set on {all_of(ranges)}.")
    if knowledge.varies is not None:
        which = f"Only {all_of(knowledge.varies)}" if knowledge.varies else "No constant"
        sentences.append(f"{which} could differ between experiments.")
    return sentences
