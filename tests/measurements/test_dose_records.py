"""NONMEM records, against the closed forms of one-compartment kinetics."""

import io

import numpy as np
import pytest
from known_table import assert_follows, study_of

import sbml_boundary as sb

K = 0.2
AMOUNTS = f"substanceOnly species C; C -> ; k*C; C = 6; k = {K}"
ORAL = f"depot -> central; ka*depot; central -> ; k*central; depot = 100; central = 0; ka = 1; k = {K}"
TIMES = [1, 2, 5, 8, 9, 16, 20]


def bolus(amount, since):
    return amount * np.exp(-K * since) * (since > 0)


def infusion(rate, since, length):
    return rate / K * (1 - np.exp(-K * np.clip(since, 0, length))) * np.exp(-K * max(since - length, 0))


def records(items, doses, course, times=TIMES):
    """`doses` hold TIME, AMT and then the `items`."""
    blanks = ",." * len(items.split())
    rows = [f"1,.,1,{dose}" for dose in doses] + [f"1,{course(t):.10g},0,{t},.{blanks}" for t in times]
    return "\n".join([",".join(["ID,DV,EVID,TIME,AMT", *items.split()]), *rows])


CASES = {
    "bolus": records("", ["0,10"], lambda t: bolus(10, t)),
    "late": records("", ["3,10"], lambda t: bolus(10, t - 3)),
    "troughs": records("ADDL II", ["0,10,2,8"], lambda t: sum(bolus(10, t - at) for at in (0, 8, 16))),
    "rate": records("RATE", ["0,12,4"], lambda t: infusion(4, t, 3)),
    "overlap": records("DUR", ["0,12,6", "4,3,3"], lambda t: infusion(2, t, 6) + infusion(1, t - 4, 3)),
    "loading": records("RATE", ["0,5,0", "0,12,1"], lambda t: bolus(5, t) + infusion(1, t, 12)),
    "peak": records("", ["0,10", "8,5"], lambda t: bolus(10, t) + bolus(5, t - 8 + 1e-12)),
    "baseline": records("", ["0,10"], lambda t: bolus(10, t), [-1, *TIMES]),
    "predose": "ID,TIME,AMT,DV\n1,0,0,0\n1,0,10,.\n" + "".join(f"1,{t},0,{bolus(10, t)}\n" for t in TIMES),
}


@pytest.mark.parametrize("case", CASES)
def test_doses_are_followed_also_after_a_round_trip(case, tmp_path):
    assert_follows(study_of(AMOUNTS, CASES[case]))
    options = {"columns": {"DV": "C"}}
    assert_follows(study_of(AMOUNTS, sb.read_data(io.StringIO(CASES[case]), out=tmp_path / "clean.csv", **options)))
    assert_follows(study_of(AMOUNTS, (tmp_path / "clean.csv").read_text()))


def test_an_infusion_keeps_its_amount_in_the_models_unit_of_time():
    model = f"{AMOUNTS}; k = {K / 60}; unit time_unit = 60 second"
    assert_follows(study_of(model, CASES["rate"].replace("TIME", "TIME (h)")))


@pytest.mark.parametrize("case", ["bolus", "rate"])
def test_doses_enter_a_rate_rule_and_a_volume(case):
    assert_follows(study_of(f"C' = -k*C; C = 1; k = {K}", CASES[case]))
    study = study_of(f"compartment V = 25; species C in V; C -> ; V*k*C; C = 1; k = {K}", CASES[case])
    assert study.model.kinetics.constants["C_per_dose"] == 25
    assert_follows(study)


def test_a_rule_that_holds_the_volume_needs_no_other():
    study = study_of(f"A -> ; k*A; A = 3; k = {K}; V = 1; DV := A/V", CASES["bolus"])
    assert "A_per_dose" not in study.model.kinetics.constants
    assert_follows(study)


@pytest.mark.parametrize(
    ("into", "of", "columns"),
    [("1", "2", None), ("depot", "central", None), ("7", "8", "CMT 7=depot,DV=central"), (".", ".", "DV=central")],
)
def test_compartments_go_by_name_number_or_mapping(into, of, columns):
    rows = [f"1,{t},0,{10 / (1 - K) * (np.exp(-K * t) - np.exp(-t))},{of}" for t in TIMES]
    assert_follows(study_of(ORAL, "\n".join(["ID,TIME,AMT,DV,CMT", f"1,0,10,0,{into}", *rows]), columns))


def test_a_dose_adds_to_what_was_read_before_it():
    rows = "".join(f"1,{t},0,{bolus(16, t)},0\n" for t in TIMES)
    study = study_of(AMOUNTS, f"ID,TIME,AMT,DV,EVID\n1,0,0,6,0\n1,0,10,0,1\n{rows}")
    assert not study.readings.experiments[0].periods[0].changes
    assert_follows(study)


def test_a_reset_begins_another_experiment():
    rows = [
        f"1,{at},{10 * size},.,4\n" + "".join(f"1,{at + t},0,{bolus(10 * size, t)},0\n" for t in TIMES)
        for at, size in ((0, 1), (100, 2))
    ]
    study = study_of(AMOUNTS, "ID,TIME,AMT,DV,EVID\n" + "".join(rows))
    assert [each.label for each in study.readings.experiments] == ["1", "1 occasion 2"]
    assert_follows(study)


def test_dvid_names_the_readings_and_covariates_are_no_species():
    content = (
        "id,time,amt,dv,dvid,mdv,blq,tad,wt\n1,0,5,0,parent,1,0,0,70\n1,1,0,4.1,parent,0,0,1,70\n"
        "1,1,0,0.5,metab,0,0,1,70\n1,2,0,99,parent,1,0,2,70\n1,3,0,2.2,parent,0,0,3,70\n1,3,0,1.5,metab,0,0,3,70\n"
    )
    frame = sb.read_data(io.StringIO(content))
    assert list(frame) == ["experiment", "time", "parent", "metab", "input:bolus into default"]
    np.testing.assert_array_equal(
        frame.iloc[:, 1:], [[0, np.nan, np.nan, 5], [1, 4.1, 0.5, np.nan], [3, 2.2, 1.5, np.nan]]
    )


@pytest.mark.parametrize(
    ("items", "dose", "words"),
    [
        ("SS II", "0,10,1,12", "steady state"),
        ("RATE", "0,10,-2", "negative RATE"),
        ("ADDL", "0,10,2", "interval"),
        ("", "0,.", "no amount"),
    ],
)
def test_what_is_not_read_is_refused_by_name(items, dose, words):
    with pytest.raises(sb.InputError, match=f"row 2, .*{words}"):
        study_of(AMOUNTS, records(items, [dose], lambda t: bolus(10, t)))


def test_the_memory_test_is_not_shown_jumps():
    with pytest.raises(sb.InputError, match="doses are given between the readings"):
        sb.detect(data=io.StringIO(CASES["troughs"]))
