import numpy as np
import pytest
from petab_files import write_problem

import sbml_boundary as sb
from sbml_boundary.errors import NeedsFitTest
from sbml_boundary.network.analysis.switches import undisturbed_until
from sbml_boundary.workflow.petab_courses import petab_courses

CHAIN = """A -> B; k * stimulus * A; B -> C; k2 * B * L; doubled := 2 * C; Z' = 1; Z = 0
    $L = 1; A = start; B = 0; C = 0; k = 1; k2 = 1; stimulus = 1; start = 1"""
PARAMETERS = "parameterId | nominalValue | estimate \n k | 0.25 | 1 \n gain | 10 | 1 \n other | 5 | 1 \n open | | 1"


def courses(folder, model, condition, observables=(("a", "A"),), before="", overrides=("gain", "gain")):
    rows = [
        f"{name} | {before} | {label} | {time} | 20 | {override * ('Parameter' in formula)}"
        for name, formula in observables
        for label, override in zip(("low", "high"), overrides, strict=True)
        for time in (0, 1.5, "inf")
    ]
    header = "observableId|preequilibrationConditionId|simulationConditionId|time|measurement|observableParameters"
    observable = "\n".join(["observableId | observableFormula", *map(" | ".join, observables)])
    tables = {"condition": condition, "observable": observable, "measurement": "\n".join([header, *rows])}
    return petab_courses(write_problem(folder, model, parameter=PARAMETERS, **tables))


def inputs(found):
    return {name: list(values[::2]) for name, values in found.data.inputs.items()}


def test_single_species_are_unscaled_and_the_others_named(tmp_path):
    observables = {"a": "A", "b": "observableParameter1_b * B", "c": "doubled", "total": "A + B", "ruled": "A + Z"}
    observables |= {"share": "A / (A + B)", "shifted": "A + 1", "logged": "log(A)"}
    data = courses(tmp_path, CHAIN, "conditionId \n low \n high", observables.items()).data
    assert (data.species, data.labels, list(data.time)) == (("A", "B", "C"), ("low", "high"), [0, 1.5, 0, 1.5])
    np.testing.assert_array_equal(data.values, [[20, 2, 10]] * 4)
    assert data.arbitrary == ("B",)
    for words in (
        *("total combines A, B", "ruled combines A, Z", "share is a ratio", "shifted adds an offset"),
        *("logged is not proportional", "16 steady-state"),
    ):
        assert words in " ".join(data.notes)


def test_conditions_that_act_on_rates_become_inputs_and_starting_values_do_not(tmp_path):
    condition = "conditionId|stimulus|start|B|L|k2 \n low|0.5|1|0|NaN|7 \n high|gain|2|1|3|7.0"
    found = courses(tmp_path, CHAIN, condition)
    assert inputs(found) == {"stimulus": [0.5, 10], "L": [1, 3]}
    assert [found.network.kinetics.initial[name] for name in ("k", "k2")] == [0.25, 7]


@pytest.mark.parametrize("before", ["", "rest"])
def test_a_dose_acts_through_an_initial_assignment(tmp_path, before):
    model = "A -> ; k * L * A; A = 1; k = 1; L = 2 * dose; dose = 1"
    found = courses(tmp_path, model, "conditionId | dose \n rest | 0 \n low | 1 \n high | 4", before=before)
    assert inputs(found) == {"L": [2, 8]}


def test_a_stimulus_that_is_off_at_rest_is_on_in_the_laws(tmp_path):
    model = "A -> ; k * on * A; A = 1; k = 1; on = 0"
    found = courses(tmp_path, model, "conditionId | on \n rest | 0 \n low | 1 \n high | 1", before="rest")
    assert found.network.kinetics.initial["on"] == 1 and not found.data.inputs


def test_what_an_event_switched_during_rest_is_known(tmp_path):
    model = "A -> ; k * on * A; A = 1; k = 1; on = 0; dose = 1; at time > 5: on = dose"
    found = courses(tmp_path, model, "conditionId | dose \n rest | 3 \n low | 1 \n high | 1", before="rest")
    assert found.network.kinetics.initial["on"] == 3


def test_amounts_become_concentrations_in_each_conditions_volume(tmp_path):
    model = "compartment cell = 2; substanceOnly species A in cell; A -> ; k * A; A = 1; k = 1"
    found = courses(tmp_path, model, "conditionId | cell \n low | NaN \n high | 5")
    assert list(found.data.values[:, 0]) == [10, 10, 4, 4] and inputs(found) == {"cell": [2, 5]}


def test_a_switch_that_only_a_condition_brings_is_doubted(tmp_path):
    model = "A -> ; piecewise(k, time < stop, 0) * A; A = 1; k = 1; stop = 99"
    found = courses(tmp_path, model, "conditionId | stop \n low | 1 \n high | 0.5")
    assert undisturbed_until(found.network, "A", 1.5) == pytest.approx(0.5)


@pytest.mark.parametrize(("second", "shaky"), [("gain", False), ("other", True)])
def test_several_estimated_scales_are_flagged(tmp_path, second, shaky):
    observables = [("a", "observableParameter1_a * A")]
    found = courses(tmp_path, CHAIN, "conditionId \n low \n high", observables, overrides=("gain", second))
    assert found.rests_on_estimates == shaky


def test_a_dose_with_no_value_is_left_to_the_fit_test(tmp_path):
    with pytest.raises(NeedsFitTest, match="stimulus differs between conditions"):
        courses(tmp_path, CHAIN, "conditionId | stimulus \n low | 1 \n high | open")


def test_each_period_of_format_2_is_a_course_of_its_own(tmp_path):
    problem = write_problem(
        tmp_path,
        CHAIN,
        version=2,
        condition="conditionId | targetId | targetValue \n dose | A | A + 1 \n dose | stimulus | 3 * stimulus",
        experiment="experimentId | time | conditionId \n e | 0 | \n e | 2 | dose",
        observable="observableId | observableFormula \n a | A",
        measurement="observableId|experimentId|time|measurement" + "".join(f"\n a|e|{t}|{t}" for t in range(4)),
    )
    found = petab_courses(problem)
    assert found.data.labels == ("e", "e from 2") and inputs(found) == {"stimulus": [1, 3]}


def published(shared_data, name):
    return shared_data / "petab" / name / f"{name}.yaml"


def test_boehm_is_left_to_the_fit_test_for_its_ratios(shared_data):
    with pytest.raises(NeedsFitTest, match="pSTAT5A_rel is a ratio.*pSTAT5B_rel is a ratio.*rSTAT5A_rel is a ratio"):
        petab_courses(published(shared_data, "Boehm_JProteomeRes2014"))


@pytest.mark.parametrize(
    ("name", "readings", "inputs"), [("Bruno_JExpBot2016", 77, 6), ("Crauste_CellSystems2017", 21, 0)]
)
def test_published_readings_all_arrive(shared_data, name, readings, inputs):
    data = petab_courses(published(shared_data, name)).data
    assert (np.isfinite(data.values).sum(), len(data.inputs)) == (readings, inputs)


@pytest.mark.parametrize(
    "case", ["stimulus_after_rest", "dose_by_initial_assignment", "amounts", "rate_rule_in_observable", "petab_2"]
)
def test_conditions_are_not_taken_for_hidden_species(shared_data, case):
    result = sb.detect(data=shared_data / "faults" / "verdicts" / case / "problem.yaml", method="memory")
    # A + Z is no reading of A, which leaves B driven by something unmeasured.
    driven = {"stimulus_after_rest": {"A", "B"}, "rate_rule_in_observable": {"B"}}.get(case, set())
    assert set(result.boundary) <= driven and driven.isdisjoint(result.interior)
