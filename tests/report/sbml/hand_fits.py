"""Fits written by hand. Their curves come from RoadRunner, run on Antimony that says the same thing another way."""

import libsbml
import numpy as np
import pandas as pd
import roadrunner

from sbml_boundary.inference.fit_findings import FittedCourse, FittedProblem, Hypothesis, Piece
from sbml_boundary.measurements.measurements import Experiment, Measurements, Observable
from sbml_boundary.measurements.petab.formulas import parse_formula
from sbml_boundary.network.loading.sources import load_network

TIMES = np.linspace(0, 5, 11)


def f(text):
    return parse_formula(text, "a test")


def piece(*reactions, species=None, words="something is missing", **more):
    kind = "species" if species else "reaction"
    return Piece(kind, "conversion", words, ("A",), reactions, species or {}, 1.0, 3.0, (), **more)


def run(sbml, names, times=TIMES, **values):
    runner = roadrunner.RoadRunner(sbml)
    runner.integrator.relative_tolerance = 1e-9
    for name, value in values.items():
        runner[f"init({name})"] = value
    runner.resetAll()
    return np.array(runner.simulate(times=list(times), selections=list(names)))


def truth(antimony, names, times=TIMES):
    return run(load_network(antimony).sbml, names, times)


def hypothesis(curves, observed, pieces=(), values=None, experiments=None, parameters=(), own=None, times=TIMES):
    """`curves` has an array for each experiment, and `observed` maps each of its columns to a formula."""
    experiments = experiments or [Experiment("run")]
    observables = [
        each if isinstance(each, Observable) else Observable(name, f(each)) for name, each in observed.items()
    ]
    experiment, observable, row = np.indices((len(experiments), len(observables), len(times))).reshape(3, -1)
    value = np.array(curves)[experiment, row, observable]
    data = Measurements(
        *(tuple(observables), tuple(experiments), observable, experiment, times[row], value),
        *(np.full(len(row), 0.01), np.full(len(row), np.nan), tuple(parameters)),
    )
    own_values, spreads = own or (({},) * len(experiments), {})
    courses = tuple(
        FittedCourse(each.name, run.label, "", times, curve, np.full(len(times), 0.01), times, curve, curve)
        for run, table in zip(experiments, curves, strict=True)
        for each, curve in zip(observables, np.transpose(table), strict=True)
    )
    problem = FittedProblem(data, own_values, spreads)
    kind = pieces[0].kind if pieces else "none"
    return Hypothesis(
        0.9, kind, "", (), "words", tuple(pieces), values or {}, pd.DataFrame, lambda: courses, lambda: problem
    )


def problems(sbml):
    document = libsbml.readSBMLFromString(sbml)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return [error.getMessage() for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]
