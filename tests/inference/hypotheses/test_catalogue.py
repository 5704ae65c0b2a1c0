"""Every entry of the catalogue: its units, and that the model which is written is the one that was fitted."""

import re
from functools import partial
from itertools import product

import libsbml
import numpy as np
import pytest
from fit_parts import as_given, problem_of
from small_labs import course, measured

from sbml_boundary.inference.fit.conclusions.fitted_problem import fitted_problem, model_values
from sbml_boundary.inference.fit_findings import Hypothesis
from sbml_boundary.inference.hypotheses.catalogue.entries import CATALOGUE
from sbml_boundary.inference.hypotheses.catalogue.entry import TAKEN_OVER
from sbml_boundary.inference.hypotheses.catalogue.splitting import splits
from sbml_boundary.inference.hypotheses.edits.amended import Amended
from sbml_boundary.inference.hypotheses.edits.amended_problem import amended_problem
from sbml_boundary.inference.hypotheses.edits.course import Course
from sbml_boundary.inference.hypotheses.edits.pieces import piece_of, units_of
from sbml_boundary.inference.hypotheses.edits.places import Places
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.report.sbml.completed_model import completed_model

# Compartments of different sizes, one of which grows, and an unmeasured species with an initial assignment.
MODEL = """
compartment cell = 2, nucleus = 0.5; cell' = 0.05 * cell
species S in cell, P in cell, E in cell, N in nucleus
make: S -> P; k1 * S * E * cell
enter: 2 P + E -> N + S; k2 * P^2 * E * cell
leave: N -> ; k3 * N * nucleus
S = 3; P = 0.5; N = 0.4; E = 2 * dose; dose = 0.6; k1 = 0.4; k2 = 0.1; k3 = 0.3
"""
MEASURED, TIMES = "SPN", np.linspace(0, 6, 25)
ENTRIES = [*CATALOGUE, *(entry for entry, _ in splits((("P", -2), ("E", -1), ("N", 1), ("S", 1))))]


def label(entry):
    return re.sub(r"[{}]", "", entry.sentence)


class Bench:
    def __init__(self):
        document = libsbml.readSBMLFromString(load_network(MODEL).sbml)
        factor = document.getModel().createParameter()
        factor.setId("yield_of_P"), factor.setValue(1.5), factor.setConstant(True)
        document.getModel().getSpecies("P").setConversionFactor("yield_of_P")
        self.network = load_network(libsbml.writeSBMLToString(document))
        self.problem = problem_of(self.network, measured(self.network.sbml, MEASURED, [{}], TIMES, 0, 1))
        self.base = Amended(self.problem.kinetics)
        self.course = Course(self.base, self.problem, as_given(self.problem).fit)
        self.places = Places(self.course, {}).of(CATALOGUE, with_cuts=True)

    def amended(self, place):
        return self.base.with_edits([self.course.edit_at(place)])


@pytest.fixture(scope="module")
def bench():
    return Bench()


@pytest.mark.parametrize("entry", ENTRIES, ids=label)
def test_the_written_model_runs_as_the_amended_one(bench, entry):
    places = [each for each in bench.places if each.entry == entry]
    assert places, "it applies nowhere"
    model = bench.amended(places[np.random.default_rng(list(entry.sentence.encode())).integers(len(places))])
    fit = as_given(amended_problem(bench.problem, model, None)).posterior
    piece = piece_of(Course(model, fit.problem, as_given(fit.problem).fit), 0, 1.0, ())
    described = piece.kind, piece.mechanism, piece.partners, piece.words, (piece,), model_values(fit)
    sbml = completed_model(bench.network, Hypothesis(1.0, *described, None, tuple, partial(fitted_problem, fit))).sbml

    readings = [f"{name}_reading" if f'id="{name}_reading"' in sbml else name for name in MEASURED]
    written, unedited = (course(sbml, readings, TIMES).T.ravel(), bench.problem.points.rough)
    np.testing.assert_allclose(written, fit.predicted, rtol=1e-3, atol=1e-3)
    assert abs(written - unedited).max() > 0.01, "the edit changes nothing"


@pytest.mark.parametrize("entry", ENTRIES, ids=label)
def test_a_change_of_units_changes_every_rate_as_it_should(entry):
    """A species that only modifies has a unit of its own, and a new one has some species' unit or none."""
    schemes, laws = zip(*(each.split(";") for each in entry.reactions), strict=True) if entry.reactions else ((), ())
    changed = set(re.findall("[A-D]", " ".join([*schemes, entry.scheme])))
    amount, modifier, time = 3.0, 7.0, 13.0
    given = {letter: amount if letter in changed else modifier for letter in "ABCD"} | {"time": time}
    given |= {"v": amount / time, "products": amount**2, "b": given["B"]}
    values = dict(zip([*given, *entry.units, *entry.hidden], np.random.default_rng(0).uniform(1, 2, 30), strict=False))

    def value(formula, names):
        return eval(formula.replace("^", "**").strip(), {}, names)

    def unit(formula, units):
        return value(formula, {name: x * units[name] for name, x in values.items()}) / value(formula, values)

    def is_consistent(hidden):
        units = given | dict(zip(entry.hidden, hidden, strict=True))
        stated = dict(each.split(":") for each in entry.constants.replace(" ", "").split(",") if each)
        units |= {
            name: value(formula, units) / value(formula, dict.fromkeys(units, 1)) for name, formula in stated.items()
        }
        pairs = [] if entry.factor == "0" else [(unit(entry.factor, units), 1)]
        pairs += [(unit(x, units), units[k]) for k, x in entry.start_of.items() if x not in ("0", TAKEN_OVER)]
        pairs += [(units["H"], units["B"])] if entry.delayed else []
        for scheme, law in [*zip(schemes, laws, strict=True), (entry.scheme, "v")]:
            sides = re.findall("[A-Za-z]+", scheme)
            pairs += [(unit(law, units), (units[name] if len(name) == 1 else amount) / time) for name in sides]
        return np.allclose(*zip(*pairs, strict=True))

    assert any(map(is_consistent, product([amount, modifier, 1.0], repeat=len(entry.hidden))))


def test_new_constants_get_units_from_those_of_the_data(bench):
    place = next(x for x in bench.places if x.entry.mechanism == "complex" and x.letters == (("A", "S"), ("B", "P")))
    assert sorted(units_of(bench.amended(place), "min", {"S": "nM", "P": "nM"}).values()) == [
        "1/(nM min)",
        "1/min",
        "nM",
    ]
