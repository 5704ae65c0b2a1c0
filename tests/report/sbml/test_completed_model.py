import libsbml
import numpy as np
import pytest
import roadrunner
from scipy.integrate import solve_ivp

from sbml_boundary.common import parallel
from sbml_boundary.inference.fit_findings import Completion, Piece, ProposedReaction
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.expression import symbol
from sbml_boundary.report.sbml.antimony_text import to_antimony
from sbml_boundary.report.sbml.completed_model import NAMESPACE, completed_sbml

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
VALUES = {"binding.k": 0.3, "slow": 0.2, "A": 1.5, "C": 1.0, "on": 0.7, "cell.off": 0.4, H.name: 0.1, "a scale": 9}
TIMES = np.linspace(0, 5, 11)


def expected():
    def rates(_, levels):
        a, b, c, h = levels
        bind, release = 0.7 * a * c - 0.3 * h, 0.4 * h * c
        return [-0.3 * a - bind, 4 * (0.3 * a + release), -0.2 * c - 2 * bind, bind - release]

    return solve_ivp(rates, (0, 5), [1.5, 0.6, 1.0, 0.1], t_eval=TIMES, rtol=1e-10, atol=1e-12).y.T


def network_at(level, version):
    document = libsbml.readSBMLFromString(load_network(MODEL + "; k = 1").sbml)
    model = document.getModel()
    model.removeParameter("k")
    local = model.getReaction(0).getKineticLaw().createLocalParameter()
    local.setId("k")
    local.setValue(1)
    assert document.setLevelAndVersion(level, version, False)
    return load_network(document)


def problems(sbml):
    document = libsbml.readSBMLFromString(sbml)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return [error.getMessage() for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]


def run(runner, names=("[A]", "[B]", "[C]", "[A_C_complex]")):
    return np.array(runner.simulate(times=list(TIMES), selections=list(names)))


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_it_is_valid_at_its_own_level_and_runs_as_proposed(level):
    sbml = completed_sbml(network_at(*level), Completion((PIECE,), VALUES, (), ""))
    assert not problems(sbml) and 'level="{}" version="{}"'.format(*level) in sbml
    np.testing.assert_allclose(run(roadrunner.RoadRunner(sbml)), expected(), rtol=1e-4)
    model = (document := libsbml.readSBMLFromString(sbml)).getModel()
    for added in (*map(document.getElementBySId, ["A_C_complex", "binding_2", "on"]), model.getRule("C")):
        assert NAMESPACE in added.getAnnotationString() and "A &amp; C &lt;bind&gt;" in added.getNotesString()
    assert not model.getReaction("binding").isSetNotes()


def test_copasi_runs_it():
    import basico

    model = basico.load_model_from_string(completed_sbml(network_at(2, 4), Completion((PIECE,), VALUES, (), "")))
    table = basico.run_time_course(duration=5, intervals=10, automatic=False, use_sbml_id=True, model=model)
    np.testing.assert_allclose(table[["A", "B", "C", "A_C_complex"]], expected(), rtol=1e-4)


def test_tellurium_runs_its_antimony(monkeypatch):
    def simulate():  # in a process of its own, since importing tellurium changes libSBML for good
        import tellurium

        return np.array(tellurium.loada(text).simulate(times=times, selections=["[A]", "[B]", "[C]", "[A_C_complex]"]))

    times = list(TIMES)
    text = to_antimony(completed_sbml(network_at(3, 1), Completion((PIECE,), VALUES, (), "")))
    assert "Proposed by sbml-boundary" in text
    monkeypatch.setattr(parallel, "_idle", [])
    np.testing.assert_allclose(parallel.run_guarded(simulate, 120), expected(), rtol=1e-4)


def test_a_model_of_rate_rules_gets_a_compartment():
    reaction = ProposedReaction("leak", {"x": -1, "H": 1}, symbol("k") * symbol("x"), "x")
    piece = Piece("species", "reservoir", "x leaks", ("x",), (reaction,), {"H": "x"}, 1.0, 3.0, ())
    sbml = completed_sbml(load_network("x' = -x; x = 1"), Completion((piece,), {"k": 1.0}, (), ""))
    assert not problems(sbml)
    decay = np.exp(-2 * TIMES)
    np.testing.assert_allclose(run(roadrunner.RoadRunner(sbml), ["x", "[H]"]).T, [decay, (1 - decay) / 2], atol=1e-5)


def test_the_models_own_annotations_are_kept(shared_data):
    network = load_network(shared_data / "BIOMD0000000048.xml")
    reaction = ProposedReaction("loss", {"EGF": -1}, symbol("k") * symbol("EGF"), "EGF")
    piece = Piece("reaction", "decay", "EGF decays", ("EGF",), (reaction,), {}, 1.0, 3.0, ())
    sbml = completed_sbml(network, Completion((piece,), {"k": 1.0, "v1.k1f": 0.5}, (), ""))
    for kept in ("rdf:resource=", "<dc:creator", "<vCard:Family"):
        assert sbml.count(kept) == network.sbml.count(kept) > 0
    assert load_network(sbml).kinetics.initial["v1.k1f"] == 0.5
