import libsbml
import numpy as np
import pytest

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.loading import model_of, read_trajectories

MODEL = """model chain
  A -> B; k * stimulus * A
  B -> C; k2 * B * L
  $L = 1; A = start; B = 0; C = 0; k = 1; k2 = 1; stimulus = 1; start = 1
  doubled := 2 * C
end"""
YAML = """format_version: 1
parameter_file: parameters.tsv
problems:
- {sbml_files: [model.xml], condition_files: [conditions.tsv], measurement_files: [measurements.tsv],
   observable_files: [observables.tsv]}
"""
OBSERVABLES = {
    "a": "A",
    "b": "observableParameter1_b * B",
    "c": "doubled",
    "total": "A + B",
    "share": "A / (A + B)",
    "shifted": "A + 1",
    "logged": "log(A)",
}


@pytest.fixture
def problem(tmp_path):
    import antimony

    antimony.loadAntimonyString(MODEL)
    tables = {
        "parameters": [
            ["parameterId", "parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate"],
            ["k", "log10", 0.01, 100, 0.25, 1],
            ["gain", "lin", 1, 100, 10, 1],
        ],
        "conditions": [
            ["conditionId", "stimulus", "start", "B", "L", "k2"],
            ["low", 0.5, 1, 0, "NaN", 7],
            ["high", "gain", 2, 1, 3, 7.0],
        ],
        "observables": [["observableId", "observableFormula", "noiseFormula"], *([*o, 1] for o in OBSERVABLES.items())],
        "measurements": [["observableId", "simulationConditionId", "time", "measurement", "observableParameters"]]
        + [
            [name, condition, time, 20, "gain" * (name == "b")]
            for name in OBSERVABLES
            for condition in ("low", "high")
            for time in (0, 1.5, "inf")
        ],
    }
    for name, rows in tables.items():
        (tmp_path / f"{name}.tsv").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    (tmp_path / "model.xml").write_text(antimony.getSBMLString("chain"))
    (tmp_path / "problem.yaml").write_text(YAML)
    return tmp_path / "problem.yaml"


def test_single_species_are_unscaled_and_the_others_named(problem):
    data = read_trajectories(problem)
    assert (data.species, data.labels, list(data.time)) == (("A", "B", "C"), ("low", "high"), [0, 1.5, 0, 1.5])
    np.testing.assert_array_equal(data.values, [[20, 2, 10]] * 4)
    notes = " ".join(data.notes)
    for words in ("total combines A, B", "share is a ratio", "shifted adds an offset", "logged is not proportional"):
        assert words in notes
    assert "14 steady-state" in notes


def test_conditions_that_act_on_rates_become_inputs_and_starting_values_do_not(problem):
    inputs = {name: list(values) for name, values in read_trajectories(problem).inputs.items()}
    assert inputs == {"stimulus": [0.5, 0.5, 10, 10], "L": [1, 1, 3, 3]}


def test_model_carries_the_nominal_values(problem):
    document = libsbml.readSBMLFromString(model_of(problem))
    assert [document.getModel().getParameter(name).getValue() for name in ("k", "k2")] == [0.25, 7]
    assert model_of("runs.csv") is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(problem, encoding):
    clean = read_trajectories(problem).to_frame()
    for path in problem.parent.iterdir():
        path.write_bytes((path.read_text() + "\n").replace("\n", "\r\n").encode(encoding))
    assert read_trajectories(problem).to_frame().equals(clean)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_problem_object(problem):
    import petab.v1

    assert read_trajectories(petab.v1.Problem.from_yaml(problem)).species == ("A", "B", "C")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("problem.yaml", "format_version: 1", "format_version: 2.0.0", "only format 1"),
        ("problem.yaml", "format_version: 1", "", "not a PEtab problem"),
        ("problem.yaml", "model.xml", "absent.xml", "absent.xml"),
        ("problem.yaml", "- {", "- {{", "not a valid PEtab problem"),
        ("measurements.tsv", "a\tlow\t1.5\t20", "a\tlow\t1.5\tmuch", r"measurements.tsv', row 3, column 4.*'much'"),
        ("measurements.tsv", "a\tlow\t0", "a\tmedium\t0", "medium"),
        ("measurements.tsv", "a\tlow\t0", "z\tlow\t0", "z"),
    ],
)
def test_broken_problems_are_refused(problem, file, old, new, message):
    path = problem.with_name(file)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_trajectories(problem)


def published(shared_data, name):
    return shared_data / "petab" / name / f"{name}.yaml"


def test_boehm_is_refused_for_its_ratios(shared_data):
    with pytest.raises(InputError, match="pSTAT5A_rel is a ratio.*pSTAT5B_rel is a ratio.*rSTAT5A_rel is a ratio"):
        read_trajectories(published(shared_data, "Boehm_JProteomeRes2014"))


@pytest.mark.parametrize(
    ("name", "readings", "inputs"), [("Bruno_JExpBot2016", 77, 6), ("Crauste_CellSystems2017", 21, 0)]
)
def test_published_readings_all_arrive(shared_data, name, readings, inputs):
    data = read_trajectories(published(shared_data, name))
    assert (np.isfinite(data.values).sum(), len(data.inputs)) == (readings, inputs)
