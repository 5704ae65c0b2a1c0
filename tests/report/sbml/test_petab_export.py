"""Written problems pass the petab library's linter, and give the right curves when it and RoadRunner interpret them."""

from dataclasses import replace

import numpy as np
import pytest
import roadrunner
from hand_fits import TIMES, f, hypothesis, piece, problems, truth

from sbml_boundary.inference.fit_findings import ProposedReaction, Scatter
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Observable, Parameter, Period
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.expression import symbol
from sbml_boundary.report.petab.problem import write_problem
from sbml_boundary.report.sbml.fitted_model import fitted_model
from sbml_boundary.workflow.request import petab_paths

petab = pytest.importorskip("petab.v1")
MODEL = "species A = 4, B = 1; R: A -> B; k * u * A; D: B -> ; d * B; k = 0.8; d = 0.3; u = 1"
BOTH = {"A": "A", "B": "B"}


def chain(k=0.8, a=4, more="", times=TIMES):
    return truth(f"species A = {a}, B = 1; A -> B; ({k}) * A; B -> ; 0.3 * B; {more}", "AB", times)


def written(folder, fit, model=MODEL, scatter=()):
    fitted = fitted_model(load_network(model), fit.problem(), fit.pieces, fit.values)
    notes, warning = write_problem(fitted, petab_paths(folder / "out"), fit.courses(), scatter)
    problem = petab.Problem.from_yaml(folder / "out" / "problem.yaml")
    assert not warning and not petab.lint_problem(problem)
    assert not problems((folder / "out" / "model.xml").read_text())
    return problem, " ".join(notes)


def assert_gives_the_readings(problem):
    """The hand-made readings have no noise."""
    nominal = problem.parameter_df["nominalValue"].to_dict()
    for (condition, name), rows in problem.measurement_df.groupby(["simulationConditionId", "observableId"]):
        document, _ = petab.sbml.get_model_for_condition(problem, condition)
        runner = roadrunner.RoadRunner(document.toSBML().join(['<?xml version="1.0" encoding="UTF-8"?>\n', ""]))
        formula = petab.math.sympify_petab(problem.observable_df.loc[name, "observableFormula"])
        names = [str(each) for each in formula.free_symbols if str(each) not in nominal]
        states = runner.simulate(times=list(rows["time"]), selections=names)
        values = [nominal | dict(zip(names, state, strict=True)) for state in states]
        simulated = [float(formula.subs({each: at[str(each)] for each in formula.free_symbols})) for at in values]
        np.testing.assert_allclose(simulated, rows["measurement"], atol=2e-4)


def test_estimates_have_their_fitted_values_bounds_and_priors(tmp_path):
    parameters = [
        Parameter("k", 0.5, True, "log", prior=(np.log(0.8), 0.6)),
        Parameter("d", 0.3, True, "log10", 0.2, 0.4),
        Parameter("=scale of B", 7.0, True, "log"),
        Parameter("nothing uses it", 1.0, True),
    ]
    observed = {"A": "A", "B": Observable("=B\t(blot)", symbol("=scale of B") * f("B") - f("0.25"))}
    problem, _ = written(tmp_path, hypothesis([chain(0.5) * [1, 7] - [0, 0.25]], observed, parameters=parameters))
    assert_gives_the_readings(problem)
    table = problem.parameter_df
    assert table["nominalValue"].to_dict() == {"k": 0.5, "d": 0.3, "scale_of_B": 7.0}
    assert list(table.loc["d", ["parameterScale", "lowerBound", "upperBound"]]) == ["log10", 0.2, 0.4]
    assert table.loc["k", "objectivePriorType"] == "parameterScaleNormal"
    assert list(map(float, table.loc["k", "objectivePriorParameters"].split(";"))) == [np.log(0.8), 0.6]
    assert list(problem.observable_df["observableName"]) == ["A", "'=B (blot)"]


def test_subjects_keep_their_own_constants_starts_and_gains(tmp_path):
    subjects = [Experiment(label, (Period(0.0, {"A": symbol("start of A")}),)) for label in ("1", "no. 2")]
    parameters = [
        Parameter("k", 0.6, True, "log"),
        Parameter("start of A", 3.0, True),
        Parameter("g", 1.0, True, "log"),
    ]
    own = {"k": 0.4, "start of A": 2.0, "g": 1.2}, {"k": 0.9, "start of A": 5.0}
    spreads = {"k": 0.4, "start of A": 2.0, "g": 0.2}
    curves = [chain(0.4, 2) * [1, 1.2], chain(0.9, 5)]
    fit = hypothesis(curves, {"A": "A", "B": "g * B"}, (), {"k": 0.6, "A": 3.0}, subjects, parameters, (own, spreads))
    problem, notes = written(tmp_path, fit)
    assert_gives_the_readings(problem)
    assert list(problem.condition_df["A"]) == ["start_of_A_in_1", "start_of_A_in_no_2"]
    assert problem.parameter_df.loc["deviation_of_k_in_1", "objectivePriorParameters"] == "0;0.4"
    assert "how much experiments vary" in notes


def test_time_courses_and_later_doses_go_into_the_sbml(tmp_path):
    ramp, level = (np.array([0.0, 4]), np.array([0.0, 2])), (np.zeros(1), np.array([3.0]))
    experiments = [
        Experiment("ramp", inputs={"u": ramp}),
        Experiment("level and dose", (Period(0.0), Period(2.25, {"A": f("A + 2"), "d": f("d")})), {"u": level}),
        Experiment("dose at once", (Period(0.0), Period(0.0, {"A": f("A + 1")}))),
    ]
    curves = [chain("0.8 * min(time / 2, 2)"), chain(2.4, more="at time >= 2.25: A = A + 2"), chain(a=5)]
    problem, notes = written(tmp_path, hypothesis(curves, BOTH, experiments=experiments))
    assert_gives_the_readings(problem)
    assert "a time course of u" in notes and "later doses" in notes


def test_a_start_before_time_zero_is_shifted(tmp_path):
    step = (np.array([-1.0, 0, 1]), np.array([0.0, 0, 1]))
    experiment = Experiment("early", (Period(-1.0),), {"u": step})
    curves = chain("0.8 * min(max(time - 1, 0), 1)")
    problem, notes = written(tmp_path, hypothesis([curves], BOTH, experiments=[experiment], times=TIMES - 1))
    assert_gives_the_readings(problem)
    assert problem.measurement_df["time"].min() == 0 and "count from" in notes


def test_a_piece_and_a_start_that_is_a_formula(tmp_path):
    leak = piece(
        ProposedReaction("leak", {"A": -1, "new pool": 1}, symbol("k (leak)") * f("A"), "A"), species={"new pool": "A"}
    )
    experiments = [Experiment("half", (Period(0.0, {"A": f("A * share")}),)), Experiment("whole")]
    parameters = [Parameter("k (leak)", 0.2, True, "log"), Parameter("share", 0.5, True, "log")]
    curves = [chain(a=a, more="A -> ; 0.2 * A") for a in (2, 4)]
    problem, _ = written(
        tmp_path, hypothesis(curves, BOTH, [leak], {"k (leak)": 0.2, "A": 3.0}, experiments, parameters)
    )
    assert_gives_the_readings(problem)
    assert list(problem.parameter_df.index) == ["k_leak", "share"]


def test_a_pre_equilibration_is_written_once(tmp_path):
    rest = Period(AT_REST, {"s": f("2"), "u": f("2")})
    after = [{"s": f("0.5")}, {"B": f("B + 1")}]
    experiments = [Experiment(str(k), (rest, Period(0.0, each))) for k, each in enumerate(after)]
    model = "species A = 2 / 1.6, B = 2 / 0.3 + {}; -> A; {}; A -> B; 1.6 * A; B -> ; 0.3 * B"
    curves = [truth(model.format(0, 0.5), "AB"), truth(model.format(1, 2), "AB")]
    problem, _ = written(tmp_path, hypothesis(curves, BOTH, experiments=experiments), MODEL + "; -> A; s; s = 9")
    assert problem.condition_df[["s", "u"]].to_numpy().tolist() == [[2, 2], [0.5, 2], [2, 2]]
    assert set(problem.measurement_df["preequilibrationConditionId"]) == {"before_0"}


def test_what_format_1_cannot_express_is_named(tmp_path):
    fit = hypothesis([chain()], BOTH)
    data = fit.problem().data
    below = data.value < 0.2
    data = replace(data, value=np.where(below, np.nan, data.value), limit=np.where(below, 0.2, np.nan))
    censored = replace(fit.problem(), data=data)
    problem, notes = written(tmp_path, replace(fit, problem=lambda: censored), scatter=[Scatter("drift", "A", 0.04)])
    assert len(problem.measurement_df) == (~below).sum() < len(below)
    assert f"are left out ({below.sum()})" in notes and "drift" in notes
