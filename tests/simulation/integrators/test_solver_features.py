"""Events at time zero, global options, rateOf, fast reactions and missing values, against closed forms."""

import re
import zipfile

import numpy as np
import pytest
import roadrunner

import sbml_boundary as sb
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.simulation.integrators.solvers import solver_for
from sbml_boundary.simulation.integrators.support import check_simulable

T = np.linspace(0, 2, 9)


def course(model, names, **start):
    """The second of two experiments, in two calls: nothing may be left over from the one, or repeated in the other."""
    network = load_network(model)
    check_simulable(network, "cvode")
    solver, point = solver_for(network), network.kinetics.point_at(start)
    solver.set_accuracy(point, 5000)
    for _ in range(2):
        solver.restart(point)
        values = np.hstack([solver.advance(T[:4], names), solver.advance(T[3:], names)[:, 1:]])
    return values


def sbml(antimony):
    return load_network(antimony).sbml


def fast(antimony, *names):
    return re.sub(rf'(<reaction[^>]* id="(?:{"|".join(names)})"[^>]*fast=)"false"', r'\1"true"', level_3_1(antimony))


def level_3_1(antimony):
    import libsbml

    document = libsbml.readSBMLFromString(sbml(antimony))
    assert document.setLevelAndVersion(3, 1, False)
    return libsbml.writeSBMLToString(document)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("at time >= 0, t0=false: A = A + 2", 7 * np.exp(-T)),
        ("at time >= 0: A = A + 2", 5 * np.exp(-T)),
        ("at A > 3, t0=false: A = 1", np.exp(-T)),
        ("at A < 0.5, t0=false: A = 9", 5 * np.exp(-T)),
        ("at time >= 0, t0=false: k = 2 * k", 5 * np.exp(-2 * T)),
        ("at time >= 0, t0=false: k = 3; at k > 2: A = 1", np.exp(-3 * T)),
        ("at 0.6 after A > 0, t0=false: A = A", np.where(T < 0.6, 5 * np.exp(-T), 5 * np.exp(0.6 - T))),
    ],
)
def test_events_at_time_zero_act_on_the_experiments_own_start(event, expected):
    np.testing.assert_allclose(course(f"A -> ; k * A; A = 0.1; k = 1; {event}", ["A"], A=5)[0], expected, rtol=1e-6)


def test_a_trigger_that_holds_for_an_instant_fires():
    doses = course("A' = 0; A = 0; due = 0.3; at time == due: A = A + 1, due = due + 0.8", ["A"])[0]
    np.testing.assert_array_equal(doses, np.searchsorted([0.3, 1.1, 1.9], T))


@pytest.mark.parametrize(
    "option",
    [
        "LOADSBMLOPTIONS_CONSERVED_MOIETIES",
        "LOADSBMLOPTIONS_READ_ONLY",
        "SIMULATEOPTIONS_DETERMINISTIC_VARIABLE_STEP",
        "SIMULATEOPTIONS_MULTI_STEP",
        "SIMULATEOPTIONS_STRUCTURED_RESULT",
    ],
)
def test_global_options_of_roadrunner_change_nothing_and_are_left_alone(option):
    model, key = "A -> B; A; B -> A; B; A = 1; B = 1", getattr(roadrunner.Config, option)
    settings = {"experiments": 2, "duration": 1, "step": 0.25, "reference": "initial"}
    usual = sb.simulate(model, "A,B", **settings)
    roadrunner.Config.setValue(key, True)
    try:
        assert sb.simulate(model, "A,B", **settings).equals(usual) and roadrunner.Config.getValue(key)
        expected = [4 + np.exp(-2 * T), 4 - np.exp(-2 * T)]  # in this process, as in a worker with a roadrunner.conf
        np.testing.assert_allclose(course(model, ["A", "B"], A=5, B=3), expected, rtol=1e-6)
    finally:
        roadrunner.Config.setValue(key, False)


RATE_OF = """compartment cell = 2; substanceOnly species A in cell; species C in cell
    A -> ; k * A; C' = -{0}(A); D' = speed; speed := {0}(C); A = 6; C = 0; D = {0}(A); k = 1"""


@pytest.mark.parametrize("spelling", ["csymbol", "COPASI"])
def test_rate_of(spelling):
    model = RATE_OF.format("rateOf")
    if spelling == "COPASI":
        model = sbml(
            "function slope(a) 7 end\n" + RATE_OF.format("slope").replace("speed := slope(C)", "speed := -slope(A)")
        )
        model = re.sub(r"<cn[^>]*> 7 </cn>", "<notanumber/>", model).replace("slope", "rateOf")
    lost = 6 - 6 * np.exp(-T)
    np.testing.assert_allclose(course(model, ["C", "D"]), [lost, lost - 6], atol=1e-6)
    laws = {law.name: law for law in known_laws(load_network(model), ["A", "C"])}
    assert laws["rate rule of C"].variables == ("A",)


def test_laws_that_cannot_be_used_are_named():
    model = sbml("J1: A -> ; delay(A, 1); J2: B -> ; rateOf(other); J3: C -> ; ; A = 1; B = 1; C = 1; other = 1")
    notes = " ".join(load_network(model.replace("<ci> other </ci>", "<ci> B </ci>")).notes)
    for words in ("a delay: J1", "a rateOf that depends on itself: J2", "no rate law: J3"):
        assert words in notes


def test_fast_reactions_stay_at_equilibrium():
    model = "F1: A -> B; 3*A - B; F2: B -> C; B - C; F3: C -> A; C - 3*A; B -> ; 7 * B; A = 7; B = 0; C = 0"
    expected = np.outer([1, 3, 3], np.exp(-3 * T))
    np.testing.assert_allclose(course(fast(model, "F1", "F2", "F3"), ["A", "B", "C"]), expected, rtol=1e-5)


def test_fast_binding_is_the_limit_of_ever_quicker_binding():
    model = "compartment v=3; species C in v; F: A + B -> C; {} * (A*B - C); C -> B; C; -> A; 0.5; A=2; B=1; C=0"
    exact, quick = course(fast(model.format(1), "F"), ["A", "C"]), course(model.format(1e6), ["A", "C"])
    np.testing.assert_allclose(exact[:, 1:], quick[:, 1:], rtol=1e-4)


def test_a_model_with_fast_reactions_is_judged_or_refused_by_name():
    model = "F: A -> B; 3*A - B; B -> C; B * H; C -> D; C; D -> A; D; H -> ; H / 2; A = 1; B = 3; C = 1; D = 1; H = 1"
    result = sb.detect(fast(model, "F"), "A,B,C,D", experiments=30)
    assert result.boundary == ["A", "B", "C"] and "held at equilibrium: F" in " ".join(result.notes)
    with pytest.raises(sb.InputError, match="cannot honour the fast reaction 'F'"):
        sb.simulate(fast(model, "F"), "A", integrator="langevin")
    with pytest.raises(sb.InputError, match="time or events push"):
        sb.simulate(fast(model + "; at time > 1: A = 2", "F"), "A")


@pytest.mark.parametrize("part", ["var unused", "tally' = A", "A -> ; 0 * k; at time >= 0, t0=false: k = 1"])
def test_a_missing_value_that_cannot_matter(part):
    np.testing.assert_allclose(course(f"A -> ; A; A = 1; {part}", ["A"])[0], np.exp(-T), rtol=1e-6)


def test_a_missing_value_that_is_set_at_time_zero_or_else_refused():
    model = "A -> ; k * A; A = 1; at time >= {}, t0=false: k = 2"
    np.testing.assert_allclose(course(model.format(0), ["A"])[0], np.exp(-2 * T), rtol=1e-6)
    with pytest.raises(sb.InputError, match="no value for 'k'"):
        course(model.format(1), ["A"])


def test_a_compartment_with_no_dimensions_keeps_its_size():
    model = sbml("compartment c = 4; species A in c; A -> ; 2; A = 3").replace('Dimensions="3"', 'Dimensions="0"')
    assert 'spatialDimensions="0"' in model
    np.testing.assert_allclose(course(model, ["A"], A=5)[0], 5 - T / 2, rtol=1e-6)


def test_a_curated_model_whose_reactions_are_all_marked_fast(shared_data):
    with zipfile.ZipFile(shared_data / "biomodels.zip") as archive:
        network = load_network(archive.read("BIOMD0000000424.xml"))
    assert "stated rates" in network.notes[0] and np.ptp(course(network, network.kinetics.state), axis=1).any()
