"""The curated cases as a laboratory would measure them: a few experiments, and no hand on the hidden species."""

from dataclasses import dataclass, replace

import libsbml
import numpy as np
import pandas as pd

from cases import accuracy_corpus as corpus
from cases import disturbances

CONSTANTS_OFF, STARTS_OFF = 2.0, 1.3  # fold, in the model that comes with the data
OUTLIER_FOLD = 3.0


@dataclass(frozen=True)
class Assay:
    experiments: int
    points: int
    replicates: int
    noise: float
    background: float = 0.01  # noise that does not shrink with the signal, as a share of the species' mean
    doses: tuple[float, ...] = (0.2, 4.0)
    arbitrary_units: bool = False
    lost: float = 0.0  # share of the readings after the start
    unmeasured: float = 0.0  # share of the modelled species
    flawed: bool = False  # the model lacks a reaction among observed species, which is no hidden driver
    outliers: float = 0.0  # share of the readings that are `OUTLIER_FOLD` times too high or too low
    log_normal: bool = False
    published_starts: bool = False  # the model keeps its own starting amounts, which are not the experiments'
    guessed: float = 0.0  # if set: the model's constants are up to this many times off
    subjects: float = 0.0  # if set: the logarithms of the true constants vary this much between experiments
    one_varies: bool = False  # only one of the constants does
    drift: float = 0.0  # if set: each series has a slow error of this relative size, beside its noise
    drift_form: str = "smooth"  # or "bleaching", or "walk"
    normalised: bool = False  # each series is divided by its own largest reading


ASSAYS = {
    "single": Assay(1, 16, 3, 0.05),
    "doses": Assay(4, 12, 2, 0.05),
    "flawed": Assay(4, 12, 2, 0.05, flawed=True),
    "blots": Assay(4, 12, 3, 0.10, arbitrary_units=True, lost=0.2, unmeasured=0.25),
    "sparse": Assay(4, 12, 3, 0.05, unmeasured=0.6),
    "guesses": Assay(4, 12, 2, 0.05, guessed=30),
    "subjects": Assay(6, 12, 1, 0.05, subjects=0.2),
    "traces": Assay(4, 60, 1, 0.01, background=0.002, drift=0.04),
    "normalised": Assay(4, 12, 2, 0.05, normalised=True),
}
ASSAYS["starts"] = replace(ASSAYS["blots"], published_starts=True)
ASSAYS["starts-measured"] = replace(ASSAYS["starts"], unmeasured=0.0)


def with_nothing_hidden(case: corpus.Case) -> corpus.Case:
    return replace(case, hidden_share=dict.fromkeys(case.reference, 0.0))


def sample(sbml: str, case: corpus.Case, assay: Assay, seed: int, also_measured: str = "") -> corpus.Sample:
    """All experiments start from one state, but for one measured species that is raised or knocked down."""
    rng, runner, observed = case.random(seed, 2), corpus.start_runner(sbml, case), list(case.hidden_share)
    unmeasured = rng.permutation(observed)[: int(assay.unmeasured * len(observed))]
    measured = [species for species in observed if species not in unmeasured]
    times, runs = corpus.widening_times(case, assay.points), []
    only = disturbances.one_rate_constant(sbml, rng) if assay.one_varies else None

    def factor(position: int) -> float:
        return rng.lognormal(0, assay.subjects) if only in (None, position) else 1.0

    for dosed in np.resize(rng.permutation(measured), 3 * assay.experiments):
        if assay.subjects:
            runner = corpus.start_runner(disturbances.rescaled(sbml, factor), case)
        runner.reset()
        for species, level in case.reference.items():
            runner[f"[{species}]"] = level * (rng.choice(assay.doses) if species == dosed else 1)
        try:
            runs.append(np.array(runner.simulate(times=list(times), selections=[f"[{s}]" for s in case.reference])))
        except RuntimeError:
            continue
        if len(runs) == assay.experiments:
            break
    else:
        raise RuntimeError(f"{case.model} does not integrate after most doses")

    states = np.array(runs)
    table = _read(states, case, measured, assay, rng)
    if also_measured:
        table = table.join(_read(states, case, [also_measured], assay, rng))
    table.index = pd.MultiIndex.from_product(
        [range(assay.experiments), range(assay.replicates), times], names=["experiment", "replicate", "time"]
    )
    return corpus.Sample(table.reset_index(), times, states)


def _read(
    states: np.ndarray, case: corpus.Case, species: list[str], assay: Assay, rng: np.random.Generator
) -> pd.DataFrame:
    columns = [list(case.reference).index(name) for name in species]
    true = np.repeat(states[:, None][..., columns], assay.replicates, axis=1)  # experiment, replicate, time, species
    errors = rng.standard_normal(true.shape)
    spread = np.hypot(assay.noise * true, assay.background * np.abs(true).mean(axis=(0, 1, 2)))
    readings = true * np.exp(assay.noise * errors) if assay.log_normal else true + spread * errors
    if assay.drift:
        times = corpus.widening_times(case, assay.points)
        readings *= 1 + assay.drift * disturbances.drift(assay.drift_form, true.shape, times, rng)
    readings[:, :, 1:][rng.random(true[:, :, 1:].shape) < assay.lost] = np.nan
    if assay.arbitrary_units:
        readings *= 10 ** rng.uniform(-2, 2, len(species))
    if assay.outliers:
        readings *= OUTLIER_FOLD ** (rng.choice([-1, 1], true.shape) * (rng.random(true.shape) < assay.outliers))
    if assay.normalised:
        readings /= np.nanmax(np.abs(readings), axis=2, keepdims=True)
    if assay.arbitrary_units or assay.normalised:
        species = [f"{name} (a.u.)" for name in species]
    return pd.DataFrame(readings.reshape(-1, len(species)), columns=species)


def given_model(sbml: str, case: corpus.Case, assay: Assay, seed: int) -> str:
    """The observed part alone, with its constants and starting amounts off."""
    document = libsbml.readSBMLFromString(corpus.observed_part(sbml, case, seed, CONSTANTS_OFF))
    model, rng = document.getModel(), case.random(seed, 3)
    for name in () if assay.published_starts else case.hidden_share:
        model.removeInitialAssignment(name)
        model.getSpecies(name).setInitialConcentration(case.reference[name] * STARTS_OFF ** rng.uniform(-1, 1))
    if assay.flawed:
        interior = {name for name, share in case.hidden_share.items() if share == 0}
        inner = [
            reaction.getId()
            for reaction in model.getListOfReactions()
            if interior
            & {each.getSpecies() for each in (*reaction.getListOfReactants(), *reaction.getListOfProducts())}
        ]
        if inner:
            model.removeReaction(str(rng.choice(inner)))
    text, further = libsbml.writeSBMLToString(document), assay.guessed / CONSTANTS_OFF
    return disturbances.rescaled(text, lambda _: further ** rng.uniform(-1, 1)) if assay.guessed else text
