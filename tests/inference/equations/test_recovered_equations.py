from dataclasses import replace

import libsbml
import numpy as np
import pytest
import roadrunner

from sbml_boundary.errors import InputError
from sbml_boundary.inference.equations.integrals import Integrals, complete_courses
from sbml_boundary.inference.equations.reactions import implied_reactions
from sbml_boundary.inference.equations.recovery import Equation, Estimate, recover_equations
from sbml_boundary.inference.equations.terms import Term, model_equations
from sbml_boundary.measurements.trajectories import Trajectories
from sbml_boundary.network.analysis.known_laws import known_laws
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.report.sbml.equations_export import reactions_to_sbml, write_reactions
from sbml_boundary.report.text.equations import equation_table, equations_to_html, equations_to_text, reaction_table
from sbml_boundary.workflow.request import DesignRequest
from sbml_boundary.workflow.study import simulated_study

FIVE_VERDICTS = {"X1": "boundary", "X2": "interior", "X3": "interior"}
FIVE_REACTIONS = {"X1 + X2 -> X3": 10, "X3 -> X1 + X2": 1.5}


@pytest.fixture(scope="module")
def five():
    return simulated_study("five_species", None, DesignRequest(experiments=30), 1)


def constants(recovery):
    return dict(reaction_table(recovery).query("Km.isna()")[["reaction", "constant"]].to_numpy())


def interior(data):
    return dict.fromkeys(data.species, "interior")


def decays(names=("A", "B"), count=12):
    """A -> B at the rate dose * A, solved exactly on irregular grids."""
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 2, (count, 40)))
    dose, first, second = rng.uniform(0.5, 2, (3, count, 1))
    left = first * np.exp(-0.7 * dose * time)
    values = np.column_stack([left.ravel(), (second + first - left).ravel()])
    offsets = np.arange(count + 1) * 40
    return Trajectories(names, time.ravel(), values, offsets, ("",) * count, {"dose": np.repeat(dose, 40)})


def test_five_species_constants_come_within_one_percent(five):
    recovery = recover_equations(five.data, FIVE_VERDICTS, known_laws(five.network, five.data.species), blind=True)
    assert constants(recovery) == pytest.approx(FIVE_REACTIONS, rel=0.01)
    table = equation_table(recovery)
    assert table.query("species == 'X3'").set_index("term")["model"].to_dict() == {"X1*X2": 10, "X3": -1.5}
    assert set(table.loc[~table["reliable"], "species"]) == {"X1"}
    assert "dX1/dt: UNRELIABLE (boundary)" in equations_to_text(recovery)


def test_egfr_constants_come_within_five_percent_from_the_table_alone():
    study = simulated_study("egfr", None, DesignRequest(experiments=60), 1)
    verdicts = interior(study.data) | dict.fromkeys(["RP", "Grb", "SOS", "GS"], "boundary")
    recovery = recover_equations(study.data, verdicts, known_laws(study.network, study.data.species), blind=True)
    table = equation_table(recovery).query("reliable")
    mass_action = table[table["model"].notna() & table["Km_model"].isna()]
    assert len(mass_action) == 32
    assert (abs(mass_action["estimate"] / mass_action["model"] - 1) < 0.05).mean() >= 0.9
    phosphatase = table.query("species == 'R2' and Km_model == 50")
    assert phosphatase[["estimate", "Km"]].to_numpy().ravel() == pytest.approx([450, 50], rel=0.01)
    assert "RGS -> GS + RP" in set(reaction_table(recovery).query("products_guessed")["reaction"])
    published = {"2 Ra -> R2": 0.01, "R2 -> 2 Ra": 0.1, "R2 -> RP": 1, "RGS -> GS + RP": 0.03, "RGS -> RG + SOS": 0.06}
    assert {name: constants(recovery)[name] for name in published} == pytest.approx(published, rel=0.05)


def test_errors_match_the_scatter_under_noise_and_gaps(five):
    deviations = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        values = five.data.values * (1 + 0.01 * rng.standard_normal(five.data.values.shape))
        values[rng.random(values.shape) < 0.1] = np.nan
        recovery = recover_equations(replace(five.data, values=values), FIVE_VERDICTS)
        found = equation_table(recovery).query("species == 'X2'").set_index("term")
        deviations.append((found.at["X1*X2", "estimate"] + 10) / found.at["X1*X2", "error"])
    assert 0.3 < np.sqrt(np.mean(np.square(deviations))) < 2
    assert "interpolated" in recovery.notes[-1]


def test_constants_follow_a_change_of_units(five):
    scaled = replace(five.data, time=five.data.time * 60, values=five.data.values * 1e-9)
    expected = {"X1 + X2 -> X3": 10e9 / 60, "X3 -> X1 + X2": 1.5 / 60}
    assert constants(recover_equations(scaled, FIVE_VERDICTS)) == pytest.approx(expected, rel=1e-4)


def test_window_integrals_are_exact_for_quintics_on_an_uneven_grid():
    time = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.3, 30))
    data = Trajectories(("x", "rate"), time, np.column_stack([time**6, 6 * time**5]), np.array([0, 30]), ("",))
    integrals = Integrals(data, complete_courses(data, []))
    np.testing.assert_allclose(integrals.integral(Term(("rate",))), integrals.change("x"), rtol=1e-10)


@pytest.mark.parametrize("suffix", [".xml", ".ant"])
def test_exported_model_reproduces_the_data(tmp_path, suffix):
    data = decays()
    write_reactions(recover_equations(data, interior(data)), path := tmp_path / f"found{suffix}")
    assert path.read_text().startswith("<?xml") == (suffix == ".xml")
    simulated = roadrunner.RoadRunner(load_network(path).sbml).simulate(times=list(data.time[:40]))
    np.testing.assert_allclose(np.array(simulated)[:, 1:], data.values[:40], rtol=1e-3)


def test_odd_names_stay_text():
    data = decays(("<b>p-Erk</b>", "time"))
    recovery = recover_equations(data, interior(data))
    document = libsbml.readSBMLFromString(reactions_to_sbml(recovery))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    assert [species.getName() for species in document.getModel().getListOfSpecies()] == list(data.species)
    assert "<b>" not in equations_to_html(recovery)


def test_laws_are_recognised_by_form():
    network = load_network(
        "A -> B; 2*A - 3*B^2; A -> ; 4*E*A/(5 + A); -> B; A^3/(1 + A^3); -> E; 6; A = 1; B = 1; E = 1"
    )
    known = model_equations(known_laws(network, ["A", "B", "E"]), {"A": 1, "B": 1e-3, "E": 50, "<time>": 1})
    assert {str(term): k for term, k in known["A"].items()} == {"A": -2, "B*B": 3, "A*E/(Km + A)": -4}
    assert [term.half_saturation for term in known["A"] if term.saturates_in] == [5]
    assert [str(term) for term in known["B"]][-1] == "rate(_J2)" and known["E"] == {Term(): 6}


@pytest.mark.parametrize(
    ("factors", "coefficients", "expected"),
    [
        ("A", {"A": -3, "B": 1, "C": 2}, {("A", "B"): 1, ("A", "C"): 2}),
        ("A", {"A": -1.009, "B": 1, "C": 0.01}, {("A", "B"): 1, ("A", "C"): 0.01}),
        ("A", {"A": -1, "B": 1, "C": 1}, {("A", "BC"): 1}),
        ("A", {"A": -1, "B": 2}, {("A", "BB"): 1}),
        ("A", {"A": -3, "B": 1}, {("A", "B"): 1, ("A", ""): 2}),
        ("A", {"A": 2}, {("A", "AA"): 2}),
        ("AB", {"A": -1, "C": 1}, {("AB", "BC"): 1}),
        ("", {"A": 4}, {("", "A"): 4}),
        ("A", {"B": -1}, {}),
    ],
)
def test_reactions_implied_by_one_term(factors, coefficients, expected):
    term = Term(tuple(factors))
    equations = [
        Equation(name, [Estimate(term, coefficients[name], 1e-3)] if name in coefficients else [], "", None)
        for name in "ABC"
    ]
    reactions, left = implied_reactions(equations)
    found = {("".join(each.reactants), "".join(each.products)): each.constant for each in reactions}
    assert found == pytest.approx(expected, rel=0.11) and bool(left) == (not expected)


def test_too_little_is_refused(five):
    data = decays(count=1)
    with pytest.raises(InputError, match="too little data"):
        recover_equations(replace(data, offsets=np.array([0, 10])), interior(data))
    with pytest.raises(InputError, match="No reactions were recovered"):
        reactions_to_sbml(recover_equations(five.data, dict.fromkeys(FIVE_VERDICTS, "undetermined")))
