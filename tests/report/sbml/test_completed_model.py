from dataclasses import replace

import libsbml
import numpy as np
import pytest
from hand_fits import TIMES, f, hypothesis, piece, problems, run, truth
from scipy.integrate import solve_ivp

from sbml_boundary.common import parallel
from sbml_boundary.inference.fit_findings import ChangedReaction, Piece, ProposedReaction
from sbml_boundary.measurements.measurements import AT_REST, Experiment, Observable, Parameter, Period
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.expression import symbol
from sbml_boundary.report.sbml.antimony_text import to_antimony
from sbml_boundary.report.sbml.completed_model import completed_model
from sbml_boundary.report.sbml.piece_writer import NAMESPACE

# A stands for its amount, B lies in another compartment, C has a rate rule, and the id 'binding' is taken.
MODEL = """compartment cell = 2, nucleus = 0.5; substanceOnly species A in cell; species B in nucleus, C in cell
    binding: A -> B; k * A; C' = -slow * C; A = 4; B = 3 * slow; C = 2 * slow; slow = 0.5"""
A, B, C, H = map(symbol, ["A", "B", "C", "A:C complex"])
PIECE = Piece(
    "species",
    "complex",
    "A & C <bind>",
    ("A", "B", "C"),
    (
        ProposedReaction("binding", {"A": -1, "C": -2, H.name: 1}, symbol("on") * A * C - symbol("binding.k") * H, "A"),
        ProposedReaction("1st release", {H.name: -1, "B": 1}, symbol("cell.off") * H * C, "A"),
    ),
    {H.name: "A"},
    2.0,
    np.inf,
    (),
)
VALUES = {"binding.k": 0.3, "slow": 0.2, "C": 1.0, "on": 0.7, "cell.off": 0.4, H.name: 0.1, "a scale": 9}


def expected():
    def rates(_, levels):
        a, b, c, h = levels
        bind, release = 0.7 * a * c - 0.3 * h, 0.4 * h * c
        return [-0.3 * a - bind, 4 * (0.3 * a + release), -0.2 * c - 2 * bind, bind - release]

    return solve_ivp(rates, (0, 5), [2.0, 0.6, 1.0, 0.1], t_eval=TIMES, rtol=1e-10, atol=1e-12).y.T


def network_at(level, version):
    document = libsbml.readSBMLFromString(load_network(MODEL + "; k = 1").sbml)
    model = document.getModel()
    model.removeParameter("k")
    local = model.getReaction(0).getKineticLaw().createLocalParameter()
    local.setId("k")
    local.setValue(1)
    assert document.setLevelAndVersion(level, version, False)
    return load_network(document)


def completed(network, fit):
    model = completed_model(network if not isinstance(network, str) else load_network(network), fit)
    assert not problems(model.sbml) and not model.warning
    return model


def with_complex(level, version):
    starts = Period(0.0, {"C": symbol("start of C")})
    observed = {name: Observable(name, symbol(name)) for name in ["A", "B", "C", H.name]}
    parameters = [Parameter("start of C", 1.0, True)]
    fit = hypothesis([expected()], observed, [PIECE], VALUES, [Experiment("run", (starts,))], parameters)
    return completed(network_at(level, version), fit).sbml


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_it_is_valid_at_its_own_level_and_runs_as_proposed(level):
    sbml = with_complex(*level)
    assert not problems(sbml) and 'level="{}" version="{}"'.format(*level) in sbml
    np.testing.assert_allclose(run(sbml, ["[A]", "[B]", "[C]", "[A_C_complex]"]), expected(), rtol=1e-4)
    model = (document := libsbml.readSBMLFromString(sbml)).getModel()
    for added in (*map(document.getElementBySId, ["A_C_complex", "binding_2", "on"]), model.getRule("C")):
        assert NAMESPACE in added.getAnnotationString() and "A &amp; C &lt;bind&gt;" in added.getNotesString()
    assert not model.getReaction("binding").isSetNotes()


def test_copasi_runs_it():
    import basico

    model = basico.load_model_from_string(with_complex(2, 4))
    table = basico.run_time_course(duration=5, intervals=10, automatic=False, use_sbml_id=True, model=model)
    np.testing.assert_allclose(table[["A", "B", "C", "A_C_complex"]], expected(), rtol=1e-4)


def test_tellurium_runs_its_antimony(monkeypatch):
    def simulate():  # in a process of its own, since importing tellurium changes libSBML for good
        import tellurium

        return np.array(tellurium.loada(text).simulate(times=times, selections=["[A]", "[B]", "[C]", "[A_C_complex]"]))

    times = list(TIMES)
    text = to_antimony(with_complex(3, 1))
    assert "Proposed by sbml-boundary" in text
    monkeypatch.setattr(parallel, "_idle", [])
    np.testing.assert_allclose(parallel.run_guarded(simulate, 120), expected(), rtol=1e-4)


CHAIN = "species A = 4, B = 1; R: A -> B; k * A; D: B -> ; d * B; k = 0.8; d = 0.3"
BY_RULE = "species A = 4, B = 1; v := k * A; R: A -> B; v; D: B -> ; d * B; k = 0.8; d = 0.3"
REST = "species A = 4, B = 1, H = 0; B -> ; 0.3 * B; "
RELEASE = ProposedReaction("release", {"H": -1, "B": 1}, f("q * H"), "B")
NEW = {"H": "A"}
PIECES = {
    "new reaction": (
        CHAIN,
        [piece(ProposedReaction("back", {"B": -1, "A": 2}, f("q * B"), "B"))],
        REST + "A -> B; 0.8 * A; B -> 2 A; 0.5 * B",
    ),
    "changed law": (
        CHAIN,
        [piece(changed=(ChangedReaction("R", f("1 / (1 + B / q)"), {"A": -1, "B": 1}),))],
        REST + "A -> B; 0.8 * A / (1 + B / 0.5)",
    ),
    "removed reaction": (CHAIN, [piece(changed=(ChangedReaction("R", f("0"), {}),))], REST),
    "removed, with its rate in another law": (
        CHAIN + "; -> B; R / 2",
        [piece(changed=(ChangedReaction("R", f("0"), {}),))],
        REST + "-> B; 0.4 * A",
    ),
    "step inside a reaction": (
        CHAIN,
        [piece(RELEASE, species=NEW, changed=(ChangedReaction("R", f("1"), {"A": -1, "H": 1}),))],
        REST + "A -> H; 0.8 * A; H -> B; 0.5 * H",
    ),
    "two changes of one reaction": (
        CHAIN,
        [
            piece(RELEASE, species=NEW, changed=(ChangedReaction("R", f("q"), {"A": -1, "H": 1}),)),
            piece(changed=(ChangedReaction("R", f("B"), {"A": -1, "H": 1}),)),
        ],
        REST + "A -> H; 0.4 * A * B; H -> B; 0.5 * H",
    ),
    "substitute behind a rule": (
        BY_RULE,
        [
            piece(
                ProposedReaction("lag", {"H": 1}, f("q * (A - H)"), "A"),
                species=NEW,
                changed=(ChangedReaction("R", f("1"), {"A": -1, "B": 1}, {"A": "H"}),),
            )
        ],
        REST + "A -> B; 0.8 * H; -> H; 0.5 * (A - H)",
    ),
    "moved start": (
        CHAIN.replace("A = 4", "A = 2 * dose") + "; dose = 2",
        [piece(ProposedReaction("uptake", {"H": -1, "A": 1}, f("q * H"), "A"), species=NEW, starts_moved={"A": "H"})],
        "species A = 0, B = 1, H = 4; B -> ; 0.3 * B; A -> B; 0.8 * A; H -> A; 0.5 * H",
    ),
    "changed rate rule": (
        "A' = -k * A; B' = k * A - 0.3 * B; A = 4; B = 1; k = 0.8",
        [piece(RELEASE, species=NEW, changed=(ChangedReaction("rate rule of A", f("B"), {"A": 1, "H": -1}),))],
        REST + "A -> H; 0.8 * A * B; H -> B; 0.5 * H; -> B; 0.8 * A",
    ),
}


@pytest.mark.parametrize("kind", PIECES)
def test_each_kind_of_piece_runs_as_the_same_reactions_written_by_hand(kind):
    model, pieces, by_hand = PIECES[kind]
    curves = truth(by_hand, "AB")
    sbml = completed(model, hypothesis([curves], {"A": "A", "B": "B"}, pieces, {"q": 0.5})).sbml
    np.testing.assert_allclose(run(sbml, "AB"), curves, atol=1e-5)
    if kind == "moved start":
        np.testing.assert_allclose(run(sbml, "H", dose=5)[0], 10)
    if kind == "removed reaction":
        assert [process.name for process in load_network(sbml).kinetics.processes] == ["D"]


def test_a_global_constant_is_not_hidden_by_a_local_one_of_its_name():
    document = libsbml.readSBMLFromString(load_network(CHAIN).sbml)
    local = document.getModel().getReaction("R").getKineticLaw().createLocalParameter()
    local.setId("k")
    local.setValue(1)
    curves = truth(REST + "A -> B; 2 * 0.8 * A", "AB")
    changed = piece(changed=(ChangedReaction("R", f("k"), {"A": -1, "B": 1}),))
    fit = hypothesis([curves], {"A": "A", "B": "B"}, [changed], {"R.k": 2.0})
    np.testing.assert_allclose(run(completed(load_network(document), fit).sbml, "AB"), curves, atol=1e-5)


def test_conversion_factors_are_kept():
    document = libsbml.readSBMLFromString(load_network(CHAIN + "; const c = 3").sbml)
    document.getModel().getSpecies("B").setConversionFactor("c")
    curves = truth("species A = 4, B = 1; A -> 3 B; 0.8 * A; 3 B -> ; 0.3 * B; 3 B -> A; 0.5 * B / 3", "AB")
    back = piece(ProposedReaction("back", {"B": -1, "A": 1}, f("q * B"), "B"))
    sbml = completed(load_network(document), hypothesis([curves], {"A": "A", "B": "B"}, [back], {"q": 0.5})).sbml
    assert 'conversionFactor="c"' in sbml
    np.testing.assert_allclose(run(sbml, "AB"), curves, atol=1e-5)


def test_a_new_species_counts_in_its_reading():
    curves = truth(
        REST + "A -> B; 0.8 * A; A -> H; 0.5 * A; sum := A + B + H; blot := 7 * (A + H) + 0.1", ["sum", "blot"]
    )
    store = ProposedReaction("store", {"A": -1, "H": 1}, f("q * A"), "A")
    stored = piece(store, species=NEW, counted={"sum": ("H",), "A": ("H",)})
    blot = Observable("A", symbol("scale of A") * f("A + H") + symbol("offset of A"))
    parameters = [Parameter("scale of A", 7.0, True), Parameter("offset of A", 0.1, True)]
    fit = hypothesis([curves], {"sum": "A + B + H", "A": blot}, [stored], {"q": 0.5}, parameters=parameters)
    model = completed(CHAIN + "; sum := A + B", fit)
    np.testing.assert_allclose(run(model.sbml, ["sum", "A_reading"]), curves, atol=1e-5)
    assert "compare the data with A_reading:" in model.notes[-1]


def stimulated():
    courses = [(np.array([1.0, 2, 4]), np.array([0, peak, 1.0])) for peak in (3, 6)]
    later = Period(2.75, {"A": f("A + 2")})
    experiments = [Experiment(f"run {k}", (Period(0.0), later), {"u": each}) for k, each in enumerate(courses)]
    curves = [
        truth(
            f"species A = 4, B = 1; A -> B; 0.8 * u * A; B -> ; 0.3 * B; at time >= 2.75: A = A + 2; u := piecewise(0, "
            f"time < 1, {peak} * (time - 1), time < 2, {peak} + (1 - {peak}) * (time - 2) / 2, time < 4, 1)",
            "AB",
        )
        for peak in (3, 6)
    ]
    fit = hypothesis(curves, {"A": "A", "B": "B"}, experiments=experiments)
    return completed(CHAIN.replace("k * A", "k * u * A") + "; u = 0", fit), curves[0]


def test_the_first_experiments_input_and_later_dose_are_written():
    model, curves = stimulated()
    np.testing.assert_allclose(run(model.sbml, "AB"), curves, atol=1e-4)
    assert model.notes[0].startswith("Nothing was added") and "Nothing was added" in model.sbml
    assert "differ in u. The completed model has those of the first, 'run 0'" in model.notes[1]


def test_copasi_runs_the_input_and_the_dose():
    import basico

    model, curves = stimulated()
    loaded = basico.load_model_from_string(model.sbml)
    table = basico.run_time_course(duration=5, intervals=10, automatic=False, use_sbml_id=True, model=loaded)
    np.testing.assert_allclose(table[["A", "B"]], curves, atol=1e-3)


@pytest.mark.parametrize("start", ["A * factor", "dose * factor", "own"])
def test_a_dose_still_acts_through_its_initial_assignment(start):
    experiments = [
        Experiment(str(dose), (Period(0.0, {"A": f(start), "k": f("kk")}),), {"dose": (np.zeros(1), np.array([dose]))})
        for dose in (3.0, 10.0)
    ]
    parameters = [Parameter("factor", 1.1, True), Parameter("own", 6.0, True), Parameter("kk", 0.5, True)]
    curves = [truth(f"species A = {start}, B = 1; A -> B; 0.5 * A; B -> ; 0.3 * B", "AB") for start in (3.3, 11)]
    own = ({"own": 3.3}, {"own": 11.0}), {"own": 5.0}
    fit = hypothesis(curves, {"A": "A", "B": "B"}, (), {"A": 6.0, "dose": 3.0}, experiments, parameters, own)
    sbml = completed(CHAIN.replace("A = 4", "A = dose") + "; dose = 1", fit).sbml
    np.testing.assert_allclose(run(sbml, "AB"), curves[0], atol=1e-5)
    np.testing.assert_allclose(run(sbml, "AB", dose=10), curves[1], atol=1e-5)


def test_subjects_give_the_typical_constant():
    curves = [truth(REST + f"A -> B; {k} * A", "AB") for k in (0.4, 0.9)]
    subjects, own = [Experiment("one"), Experiment("two")], (({"k": 0.4}, {"k": 0.9}), {"k": 0.4})
    fit = hypothesis(curves, {"A": "A", "B": "B"}, (), {"k": 0.6}, subjects, [Parameter("k", 0.6, True, "log")], own)
    model = completed(CHAIN, fit)
    assert load_network(model.sbml).kinetics.initial["k"] == 0.6 and "typical" in model.notes[1]


def test_it_starts_from_the_state_after_a_pre_equilibration():
    experiment = Experiment("step", (Period(AT_REST, {"s": f("2")}), Period(0.0, {"s": f("0.5"), "B": f("B + 1")})))
    curves = truth("species A = 2 / 0.8, B = 2 / 0.3 + 1; -> A; 0.5; A -> B; 0.8 * A; B -> ; 0.3 * B", "AB")
    model = completed(CHAIN + "; -> A; s; s = 9", hypothesis([curves], {"A": "A", "B": "B"}, experiments=[experiment]))
    np.testing.assert_allclose(run(model.sbml, "AB"), curves, rtol=1e-4)


def test_a_model_that_does_not_give_the_fitted_curves_comes_with_a_warning():
    fit = hypothesis([truth(REST + "A -> B; 0.4 * A", "AB")], {"A": "A", "B": "B"})
    model = completed_model(load_network(CHAIN), fit)
    assert "does not give the fitted curves" in model.warning and model.warning in model.sbml.replace("&apos;", "'")
    assert not completed_model(load_network(CHAIN), replace(fit, kind="unknown")).warning


def test_the_models_own_annotations_are_kept(shared_data):
    network = load_network(shared_data / "BIOMD0000000048.xml")
    decay = piece(ProposedReaction("loss", {"EGF": -1}, f("k * EGF"), "EGF"))
    fit = hypothesis([np.full((len(TIMES), 1), np.nan)], {"EGF": "EGF"}, [decay], {"k": 1.0, "v1.k1f": 0.5})
    sbml = completed_model(network, fit).sbml
    for kept in ("rdf:resource=", "<dc:creator", "<vCard:Family"):
        assert sbml.count(kept) == network.sbml.count(kept) > 0
    assert load_network(sbml).kinetics.initial["v1.k1f"] == 0.5 and "Written by sbml-boundary" in sbml


@pytest.mark.parametrize("name", ["ends in \\", "$\\foo$ \\\\ x"])
def test_a_backslash_in_a_name_survives_antimony(name):
    document = libsbml.readSBMLFromString(load_network(CHAIN).sbml)
    document.getModel().getSpecies("A").setName(name)
    assert load_network(to_antimony(libsbml.writeSBMLToString(document))).names["A"] == name
