"""The experiment that a table describes: what is set, when it starts, and what its readings are."""

import numpy as np
import pytest
from known_table import assert_follows, said, study_of

import sbml_boundary as sb

TIMES = np.array([0, 1, 2, 4, 8.0])
DECAY = "A -> B; k*A; A = 5; B = 0; k = 0.3;"
LOCAL = """<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialConcentration="5"/></listOfSpecies>
<listOfReactions><reaction id="R1" name="loss"><listOfReactants><speciesReference species="A"/></listOfReactants>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k1</ci><ci>A</ci></apply></math>
<listOfParameters><parameter id="k1" value="9"/></listOfParameters></kineticLaw></reaction></listOfReactions>
</model></sbml>"""


def table(headers, levels, course, times=TIMES):
    """An experiment for each level, which stands in the last column."""
    rows = [f"e{level},{t:g},{course(level, t):.9g},{level}" for level in levels for t in times]
    return "\n".join([f"experiment,time,{headers}", *rows])


def series(header, values, times=TIMES):
    return "\n".join([f"time,{header}", *(f"{t},{value}" for t, value in zip(times, values, strict=True))])


@pytest.mark.parametrize("header", ["input:A", "[A]_0", "A", "A0", "A_0", "A(0)", "initial A", "init(A)", "dose"])
def test_a_column_sets_the_start_of_an_unmeasured_species(header, tmp_path):
    model = DECAY + "dose = 5; A = dose"
    content = table(f"B,{header}", [2, 7], lambda a, t: a * (1 - np.exp(-0.3 * t)))
    study = study_of(model, content)
    assert_follows(study)
    assert [each.name for each in study.readings.observables] == ["B"] and said(study, "Set by the table")
    assert not study.readings.experiments[0].inputs
    (tmp_path / "data.csv").write_text(content)
    sb.read_data(tmp_path / "data.csv", model, out=tmp_path / "clean.csv")
    assert_follows(study_of(model, (tmp_path / "clean.csv").read_text()))


@pytest.mark.parametrize("header", ["(R1).k1", "R1.k1", "(loss).k1", "(r1).K1", "k1", "k1 (1/s)"])
def test_a_column_sets_a_local_constant(header):
    assert_follows(study_of(LOCAL, table(f"A,{header}", [0.5, 0.2], lambda k, t: 5 * np.exp(-k * t))))


@pytest.mark.parametrize("header", ["F", "[F]_0", "input:F"])
def test_a_column_sets_a_clamped_species(header):
    assert_follows(study_of("$F -> A; F; F = 9; A = 0", table(f"A,{header}", [1, 3], lambda f, t: f * t)))


@pytest.mark.parametrize(("header", "zero"), [("T (K)", 0), ("T [K]", 0), ("T (°C)", 273.15)])
def test_a_header_with_a_unit_sets_its_parameter(header, zero):
    content = table(f"A,{header}", [20, 37], lambda level, t: np.exp(-(level + zero) * t / 1000))
    assert_follows(study_of("A -> ; T*A/1000; A = 1; T = 298", content))


def test_what_cannot_be_used_is_said_not_to_be():
    model = DECAY + "u := sin(time); idle = 1"
    for header, words in (("input:light", "could not use"), ("u", "was not used"), ("idle", "no effect")):
        study = study_of(model, table(f"A,{header}", [2, 7], lambda _, t: 5 * np.exp(-0.3 * t)))
        assert said(study, words) and not study.readings.experiments[0].inputs
        assert_follows(study)


def test_a_parameter_with_a_rate_rule_is_measured():
    study = study_of("x' = -x; x = 2", series("x", 2 * np.exp(-TIMES)))
    assert study.readings.observables[0].species == "x"
    assert_follows(study)


@pytest.mark.parametrize(("header", "size"), [("A", 20), ("[A]", 5), ("A (nM)", 5)])
def test_amounts_follow_the_declaration(header, size):
    model = "compartment c = 4; substanceOnly species A in c; A -> ; A; A = 20; unit substance = 1e-9 mole"
    assert_follows(study_of(model, series(header, size * np.exp(-TIMES))))


@pytest.mark.parametrize(("header", "volume"), [("input:A", 1), ("[A]_0", 4)])
def test_a_start_is_an_amount_if_the_model_declares_one(header, volume):
    model = "compartment c = 4; substanceOnly species A in c, B in c; A -> B; A; A = 20; B = 0"
    assert_follows(study_of(model, table(f"B,{header}", [2, 7], lambda a, t: a * volume * (1 - np.exp(-t)))))


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        ("09:00:00 09:10:00 09:30:00", [0, 600, 1800]),
        ("23:40:00 23:50:00 00:00:00", [0, 600, 1200]),
        ("11:30am 12:30pm 1:00pm", [0, 3600, 5400]),
        ("2024-02-28T09:00 2024-02-28T10:00 2024-03-01T09:00", [0, 3600, 172800]),
        ("0:05:00 0:10:00 0:20:00", [300, 600, 1200]),
        ("6:00:00 12:00:00 24:00:00", [21600, 43200, 86400]),
    ],
)
def test_times_of_day_count_from_the_start_and_durations_stay(cells, seconds):
    assert study_of(DECAY, series("A", [5, 4, 2], cells.split())).readings.time.tolist() == seconds


def test_baselines_show_the_start_unless_something_happens_before_it():
    times = np.array([-4, -2, 0, 1, 2, 3, 4, 6.0])
    resting = series("A", 5 * np.exp(-0.3 * np.maximum(times, 0)), times)
    assert said(study := study_of(DECAY, resting), "baselines") and study.readings.time.min() == 0
    assert_follows(study)
    for model, content in (
        (DECAY, series("A", 5 * np.exp(-0.3 * (times + 4)), times)),
        (DECAY + "k = 0; at time >= 0: k = 0.3", resting),
    ):
        assert (study := study_of(model, content)).readings.experiments[0].periods[0].start == -4
        assert_follows(study)


@pytest.mark.parametrize(
    ("header", "base"),
    [("A (log10)", 10), ("log10(A)", 10), ("log10 A", 10), ("A_log2", 2), ("lnA", np.e), ("A [log2 nM]", 2)],
)
def test_logarithms_are_undone(header, base):
    logarithms = np.log(5 * np.exp(-0.3 * TIMES)) / np.log(base)
    study = study_of(DECAY, series(header, logarithms))
    assert study.readings.observables[0].scale == ("log10" if base == 10 else "log")
    assert_follows(study)


def test_a_logarithm_keeps_its_error_bar_limit_and_unit():
    data = study_of(DECAY + "unit substance = 1e-6 mole", "time,A (log2 nM),A_sd\n0,3,0.5\n1,<1,\n").readings
    np.testing.assert_allclose([data.value[0], data.error[0], data.limit[1]], [0.008, 0.5 * np.log(2), 0.002])
    assert not data.observables[0].arbitrary
    with pytest.raises(sb.InputError, match="base"):
        study_of(DECAY, series("log A", TIMES))


@pytest.mark.parametrize(
    "header", ["A (% of control)", "A % of control", "A fold change", "normalised A", "relative A", "A (log2 FC)"]
)
def test_ratios_have_an_unknown_scale(header):
    assert [(e.name, e.arbitrary) for e in study_of(DECAY, series(header, TIMES / 3)).readings.observables] == [
        ("A", True)
    ]


def test_a_column_of_values_may_say_its_scale_but_a_name_in_the_model_does_not():
    [ratio] = study_of(DECAY, "time,species,log2FC\n0,A,0\n1,A,-1\n").readings.observables
    [rule] = study_of(DECAY + "log10_level := log10(A)", series("log10_level", TIMES)).readings.observables
    assert (ratio.name, ratio.scale, ratio.arbitrary, rule.scale) == ("A", "log", True, "lin")


def test_proteins_are_not_taken_for_ratios_or_logarithms():
    study = study_of(DECAY, series("B,RelA,LGA,A_folded,A_Fc", [f"{t},1.{t:g},2.{t:g},3.{t:g},4.{t:g}" for t in TIMES]))
    assert [each.name for each in study.readings.observables] == ["B"]


@pytest.mark.parametrize(
    ("headers", "cells", "limit"),
    [
        ("A,CENS", "9,0 5,0 3,0 2,1 2,1", 2),
        ("A,BLQ", "9,no 5,no 3,no ,yes 0,yes", 3),
        ("A,BLQ,LLOQ", "9,0,2 5,0,2 3,0,2 1,1,2 ,1,2", 2),
        ("A,LLOQ", "9,2 5,2 3,2 1.1,2 BLQ,2", 2),
        ("A,A_cens", "9,0 5,0 3,0 2,1 2,1", 2),
    ],
)
def test_columns_of_censoring_give_limits(headers, cells, limit):
    data = study_of(DECAY, series(headers, cells.split())).readings
    np.testing.assert_array_equal([data.value, data.limit], [[9, 5, 3, np.nan, np.nan], [np.nan] * 3 + [limit] * 2])


def test_one_flag_for_two_species_is_refused():
    with pytest.raises(sb.InputError, match="B_CENS"):
        study_of(DECAY, "time,A,B,CENS\n0,1,2,0\n1,2,3,1\n")


def test_zeros_below_a_floor_are_censored_but_not_a_true_start_or_a_count():
    times = range(7)
    data = study_of(DECAY, series("B", [0, 12.41, 30.17, 12.63, 6.18, 0, 0], times)).readings
    assert data.value[0] == 0 and np.isnan(data.value[5:]).all() and data.limit[5:].tolist() == [6.18] * 2
    assert np.isnan(study_of(DECAY, series("B", [0, 4, 3, 2, 1, 0, 0], times)).readings.limit).all()


def test_simulated_concentrations_are_not_read_back_as_amounts():
    model = "compartment c = 4; substanceOnly species A in c; A -> ; A; A = 20"
    study = study_of(model, sb.simulate(model, "A", experiments=2, jobs=1))
    assert study.readings.observables[0].formula.name == "A"
