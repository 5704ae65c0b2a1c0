"""The experiment that is fitted is the one that was described: no suspect, and the true constants come back.

Each model is given with wrong constants. Its data come from RoadRunner, with the true ones.
"""

import re

import numpy as np
import pandas as pd
import pytest
from petab_files import write_problem
from small_labs import audited, fitted, is_quiet, measured, with_values

import sbml_boundary as sb
from sbml_boundary.network.loading.sources import load_network

TIMES = np.linspace(0, 12, 13)
TRUE = {"k": 0.45, "q": 0.18}
STEPS = "A -> B; k * A; B -> ; q * B; A = 6; B = 0.5; k = 0.7; q = 0.12"
FED = "compartment V = 1; species $F in V = 8, A in V = 0; $F -> A; k * F * V; A -> ; q * A * V; k = 0.7; q = 0.12"
GROWTH = "x' = k * x * (1 - x / 20) - q * x * y; y' = 0.1 * x * y - 0.5 * y; x = 4; y = 1; k = 0.6; q = 0.14"


def readings(model, species="AB", conditions=({},), truth=TRUE, times=TIMES, replicates=2):
    """With a column for each thing that the conditions set."""
    models = [with_values(model, truth | each) for each in conditions]
    table = measured(models, species, [{}] * len(models), times, 0.015, replicates)
    return table.join(pd.DataFrame(list(conditions), table.experiment.unique()), on="experiment")


def check(result, truth=TRUE):
    assert is_quiet(result), result.suspects
    assert fitted(result, truth) == pytest.approx(truth, rel=0.05)


def in_volume(rule):
    return f"compartment V; {rule}; species A in V, B in V; " + re.sub(r"\* (A|B);", r"* \1 * V;", STEPS)


# The model, what is read, and its true constants.
RULES = {
    "an event on a level": (f"{STEPS}; at A < 2: A = 6", "AB", TRUE),
    "a threshold in a law": (
        STEPS.replace("k * A", "piecewise(k * A, A > T, 0)") + "; T = 1.3",
        "AB",
        TRUE | {"T": 1.5},
    ),
    "a volume that steps by a rule": (in_volume("V := piecewise(1, time < 4.5, 2.5)"), "AB", TRUE),
    "a volume that grows": (in_volume("V = 1; V' = 0.1 * V"), "AB", TRUE),
    "a clamped species that an event dilutes": (f"{FED}; at time > 5.5: V = 3", "A", TRUE),
    "rate rules only": (GROWTH, "xy", TRUE),
    "a measured rate rule": (
        "species S = 9; S -> ; k * X * S; X' = q * k * X * S; X = 0.1; k = 0.7; q = 0.12",
        "SX",
        TRUE,
    ),
    "a logarithm that changes sign": (
        STEPS.replace("k * A", "exp(a) * A") + "; a = -0.2",
        "AB",
        {"a": 0.4, "q": 0.18},
    ),
}


@pytest.mark.parametrize("case", RULES)
def test_sbmls_rules_hold_in_the_fit(case):
    model, species, truth = RULES[case]
    check(audited(model, readings(model, species, truth=truth)), truth)


def test_a_constant_that_an_event_sets_is_fitted_before_that():
    model = f"{STEPS}; at time >= 3.5: k = 0"
    check(audited(model, readings(model)), {"start of k": 0.45, "q": 0.18})


# The model, what is read, what the experiments set, its values, and the header of its column.
COLUMNS = {
    "a dose in an initial assignment": (f"{STEPS}; dose = 10; A = dose", "B", "dose", (1.5, 4, 9), "dose"),
    "an input that names an unmeasured species": (STEPS, "B", "A", (1.5, 4, 9), "input:A"),
    "a start as COPASI writes it": (STEPS, "B", "A", (1.5, 4, 9), "[A]_0"),
    "a clamped species": (FED, "A", "F", (1, 3, 12), "[F]_0"),
}


@pytest.mark.parametrize("case", COLUMNS)
def test_a_column_sets_each_experiment(case):
    model, species, name, values, header = COLUMNS[case]
    result = audited(model, readings(model, species, [{name: x} for x in values]).rename(columns={name: header}))
    check(result)
    assert not [each for each in result._run.converged_fit.scatter if each.cause in ("variation", "gain")]


def test_a_dose_over_a_volume_needs_no_reading_at_the_start():
    model = "C -> ; k * C; C -> P; q * C; P -> C; 0.1 * P; C = dose / V; dose = 25; V = 10; P = 0; k = 0.7; q = 0.12"
    table = readings(model, "C", [{"dose": x} for x in (10, 30, 90)], TRUE | {"V": 7}, np.linspace(0, 4, 13) ** 2)
    check(audited(model, table[table.time > 0].rename(columns={"dose": "input:dose"})), TRUE | {"V": 7})


def test_a_header_with_a_unit_sets_the_temperature():
    model, truth = STEPS.replace("k * A", "k * exp(E * (1 / 300 - 1 / T)) * A") + "; E = 4000; T = 300", {"E": 5500}
    table = readings(model, conditions=[{"T": x} for x in (288, 300, 312)], truth=TRUE | truth)
    check(audited(model, table.rename(columns={"T": "T (K)"})), TRUE | truth)


def test_a_column_sets_a_local_constant():
    local = '<listOfLocalParameters><localParameter id="k" value="0.7"/></listOfLocalParameters></kineticLaw>'
    model = load_network(f"R1: {STEPS}").sbml.replace("</kineticLaw>", local, 1)
    table = readings(STEPS, conditions=[{"k": x} for x in (0.1, 0.5, 2.5)]).rename(columns={"k": "(R1).k"})
    result = audited(model, table, varies=[])
    check(result, {"q": 0.18})


def test_dose_records_are_doses_and_no_readings():
    times, rows = np.array([0.5, 1, 2, 3, 5, 6.5, 7, 8, 10, 12]), []
    for subject, dose in enumerate((3, 6, 12), 1):
        levels = dose * (np.exp(-0.3 * times) + (times > 6) * np.exp(-0.3 * (times - 6)))
        levels *= np.random.default_rng(subject).normal(1, 0.015, len(times))
        rows += [(subject, time, dose, 0, 1, 1) for time in (0, 6)]
        rows += [(subject, time, 0, level, 0, 0) for time, level in zip(times, levels, strict=True)]
    table = pd.DataFrame(sorted(rows), columns=["ID", "TIME", "AMT", "DV", "EVID", "MDV"])
    check(audited("species DV = 5; DV -> ; ke * DV; ke = 0.2", table), {"ke": 0.3})


def test_clock_times_count_from_the_first():
    table, truth = readings(STEPS), {name: value / 600 for name, value in TRUE.items()}
    table["time"] = (pd.Timestamp("08:30") + pd.to_timedelta(10 * table.time, "min")).dt.strftime("%H:%M:%S")
    check(audited(with_values(STEPS, {"k": 0.001, "q": 0.0002}), table), truth)


def test_hours_against_constants_per_second():
    table = readings(STEPS).rename(columns={"time": "time (h)"})
    check(audited(with_values(STEPS, {name: value / 3600 for name, value in TRUE.items()}), table))


def test_baseline_readings_before_the_start():
    table = readings(f"{STEPS}; B = 0", replicates=1)
    baseline = table.iloc[[0, 0]].assign(time=[-6.0, -3.0], A=[6.07, 5.95])
    check(audited(f"{STEPS}; B = 0", pd.concat([baseline, table])))


def test_readings_that_are_logarithms():
    table = readings(STEPS)
    table = table.assign(A=np.log10(table.A.abs()), B=np.log10(table.B))[table.time <= 8]
    check(audited(STEPS, table.rename(columns={name: f"{name} (log10 copies/mL)" for name in "AB"})))


def test_a_column_says_which_cells_hold_the_limit():
    table = readings(STEPS, "A")
    check(
        audited("A -> ; k * A; A = 6; k = 0.7", table.assign(A=table.A.clip(0.8), CENS=1 * (table.A < 0.8))),
        {"k": 0.45},
    )


def test_a_run_of_zeros_is_below_a_limit():
    table = readings(f"{STEPS}; B = 0")
    check(audited(f"{STEPS}; B = 0", table.assign(A=table.A.where(table.A > 0.5, 0))))


def test_readings_are_amounts_where_the_species_are_declared_so():
    model = "compartment U = 4, V = 15; substanceOnly species A in U, B in V; " + STEPS
    check(audited(model, readings(STEPS)))


def test_a_long_oscillation():
    model = "-> X; a; 2 X + Y -> 3 X; X^2 * Y; X -> Y; b * X; X -> ; X; X = 1.2; Y = 2.4; a = 1; b = 2.8"
    truth = {"a": 1, "b": 2.8}
    check(audited(model, readings(model, "XY", truth=truth, times=np.linspace(0, 80, 320), replicates=1)), truth)


def as_petab(folder, model, truth, parameters):
    rows = readings(model, truth=truth).melt("time", list("AB")).itertuples(index=False)
    return write_problem(
        folder,
        model,
        condition="conditionId \n e",
        observable="observableId | observableFormula | noiseFormula \n oA | A | 0.06 \n oB | B | 0.06",
        measurement="observableId | simulationConditionId | time | measurement"
        + "".join(f"\n o{name} | e | {time} | {value}" for time, name, value in rows),
        parameter="parameterId | parameterScale | lowerBound | upperBound | nominalValue | estimate \n" + parameters,
    )


def test_the_time_of_a_switch_is_estimated(tmp_path):
    model, truth = (
        STEPS.replace("k * A", "piecewise(k * A, time > td, 0)") + "; td = 1; q = 0.18",
        {"k": 0.45, "td": 3.4},
    )
    check(
        audited(
            data=as_petab(tmp_path, model, truth, "k | log10 | 1e-3 | 1e3 | 0.7 | 1 \n td | lin | 1 | 9 | 4.6 | 1")
        ),
        truth,
    )


def test_a_nominal_value_on_its_bound(tmp_path):
    parameters = "k | log10 | 1e-5 | 10 | 0.7 | 1 \n q | log10 | 1e-5 | 10 | 1e-5 | 1"
    check(audited(data=as_petab(tmp_path, STEPS, TRUE, parameters)))


def test_a_problem_without_its_parameter_file_is_refused(tmp_path):
    problem = as_petab(tmp_path, STEPS, TRUE, "k | log10 | 1e-5 | 10 | 0.7 | 1")
    problem.write_text(re.sub("parameter_file.*\n", "", problem.read_text()))
    with pytest.raises(sb.InputError, match="parameter"):
        audited(data=problem)


def test_a_piecewise_law_needs_no_otherwise():
    model = "A -> B; k * piecewise(A, A > 1, A / 2, A <= 1); A = 2; B = 0.5; k = "
    result = audited(f"{model}0.6", measured(f"{model}0.4", "AB", [{}], noise=0.01))
    assert is_quiet(result) and result.estimates.estimate["k"] == pytest.approx(0.4, 0.03)
