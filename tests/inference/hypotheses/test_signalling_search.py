"""The search on signalling networks, what its hypotheses agree on, and what the user can bring to it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases.signalling import cascade
from fit_parts import as_given, problem_of
from small_labs import CHAIN, GUESSED, audited, course, measured

import sbml_boundary as sb
from sbml_boundary.cli.entry import main
from sbml_boundary.inference.hypotheses.answer.interventions import Setup, _inhibited
from sbml_boundary.inference.hypotheses.catalogue.entries import CATALOGUE
from sbml_boundary.inference.hypotheses.catalogue.wishes import Wishes
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Edit, Place
from sbml_boundary.inference.hypotheses.edits.course import Course
from sbml_boundary.inference.hypotheses.edits.pieces import description_of
from sbml_boundary.inference.hypotheses.edits.places import Places
from sbml_boundary.inference.hypotheses.search.halving import Search
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.workflow.ideas import read_idea

FAULTS = Path(__file__).parents[1] / "faults"
DRAFT = """
on: K -> pK; a * K * dose; off: pK -> K; d * pK; make: -> F; s * pK; drop: F -> ; q * F
K = 1; pK = 0; F = 0; dose = 1; a = 0.8; d = 0.3; s = 0.2; q = 0.1
"""
FEEDBACK = "on: K -> pK; a * K * dose / (1 + F / Ki)"
TRUTH = DRAFT.replace("a * K * dose", "a * K * dose / (1 + F / 0.1)")
TIMES, DOSES = np.array([0, 0.5, 1, 2, 4, 6, 9, 13, 18, 25]), (0.3, 1, 4)


def blots(model, read=("pK", "F")):
    table = measured([f"{model}; dose = {each}" for each in DOSES], read, [{}] * len(DOSES), TIMES)
    return table.assign(dose=table.experiment.map({f"run {k}": each for k, each in enumerate(DOSES)}))


def audit_of(name):
    return audited(FAULTS / name / "model.ant", FAULTS / name / "data.csv", proposals=True, effort=0.3)


def places_in(model, read, wishes=None):
    problem = problem_of(load_network(model), measured(model, read, [{}]))
    known = Course(base := Amended(problem.kinetics), problem, as_given(problem).fit)
    places = [
        x for x in Places(known, {}, wishes).of(CATALOGUE, False) if len(x.entry.hidden) < 2 and len(x.letters) < 3
    ]
    return {description_of(base.with_edits([known.edit_at(each)])): each for each in places}


@pytest.fixture(scope="module")
def feedback():
    return audited(DRAFT, blots(TRUTH), proposals=True, effort=0.3)


def test_a_feedback_is_found_with_its_regulator(feedback):
    named = feedback.hypotheses.query("mechanism != ''")
    assert named.regulators.iloc[0] == ["F"] and {*named.partners.iloc[0]} == {"K", "pK"} and len(named) >= 10
    assert feedback.missing.regulators[0] == ["F"] and {*feedback.hypotheses.origin} == {"catalogue"}


def test_the_consensus_sums_the_hypotheses_and_leads_the_answer(feedback):
    agreed = feedback.consensus.set_index(["question", "answer"]).probability
    listed = sum(each.probability for each in feedback.hypotheses.itertuples() if "F" in each.regulators)
    assert listed - 0.01 <= agreed["by", "F"] <= 1 and agreed["where", "pK"] > 0.9
    assert re.match(
        r"Something that the model lacks acts on .* under the control of F", str(feedback).replace("\n", " ")
    )
    assert json.loads(feedback.to_json())["consensus"] == feedback.consensus.to_dict("records")


def test_a_completed_model_runs_as_the_experiment_that_is_named(feedback):
    written = course(feedback.completed_sbml(experiment="run 2"), ["pK"], TIMES)
    np.testing.assert_allclose(written, course(f"{TRUTH}; dose = 4", ["pK"], TIMES), 0.05, 0.01)
    with pytest.raises(sb.InputError, match="no experiment 'run 7'. The experiments are run 0, run 1"):
        feedback.completed_sbml(experiment="run 7")


def test_a_regulator_acts_on_one_direction_of_a_reversible_reaction():
    draft = DRAFT.replace("a * K * dose; off: pK -> K; d * pK", "a * K * dose - d * pK")
    truth = draft.replace("d * pK", "d * pK / (1 + F / 0.3)")
    result = audited(draft, blots(truth), proposals=True, involving=["F"], excluding=["catalysis"], effort=0.2)
    assert result.hypotheses.description[0] == "F slows pK -> K (the term with d)"
    written = course(result.completed_sbml(experiment="run 2"), ["pK"], TIMES)
    np.testing.assert_allclose(written, course(f"{truth}; dose = 4", ["pK"], TIMES), 0.05, 0.01)


def test_a_messenger_rna_regulates_only_through_a_protein():
    model = "-> mRNA; s * pK; mRNA -> ; q * mRNA; -> miRNA; s * pK; miRNA -> ; q * miRNA; mRNA = 0; miRNA = 0" + DRAFT
    priors = {words: place.log_prior for words, place in places_in(model, ["pK", "F"]).items()}
    lag = " with a lag, through one unmeasured species"
    assert priors["miRNA slows K -> pK"] - priors["mRNA slows K -> pK"] == pytest.approx(-np.log(0.03))
    assert priors[f"miRNA slows K -> pK{lag}"] == pytest.approx(priors[f"mRNA slows K -> pK{lag}"])


def test_first_readings_below_zero_are_no_unknown_cause():
    case = cascade("", np.random.default_rng([2, 27]))
    assert (case.data.query("time == 0").groupby("experiment")[["A0", "A1"]].mean() < 0).any(axis=None)
    hypotheses = audited(case.model, case.data, involving=["decay"], effort=0.1).hypotheses
    assert hypotheses.kind[0] == "none" and hypotheses.probability[0] > 0.6


def test_a_second_round_finds_nothing_more(feedback):
    assert audited(feedback.completed_sbml(), blots(TRUTH), effort=0.2).hypotheses.kind[0] == "none"


@pytest.mark.parametrize(
    "idea", [f"{FEEDBACK}; Ki = 30", f"model mine\n{DRAFT}\n{FEEDBACK}\nend"], ids=["line", "model"]
)
def test_an_idea_of_the_users_is_ranked_whatever_its_guess(idea):
    result = audited(DRAFT, blots(TRUTH), candidates=[idea, "pK -> ; loss * pK"], effort=0.1, proposals=True)
    first, own = result.hypotheses.iloc[0], result.hypotheses.query("origin == 'user'")
    assert (first.origin, first.mechanism, first.regulators) == ("user", "inhibition", ["F"])
    assert own.mechanism.tolist() == ["inhibition", "decay"] and own.probability.iloc[1] < 0.01
    completed = load_network(result.completed_sbml()).kinetics
    assert completed.initial["Ki"] == pytest.approx(0.1, 0.3) and "F" in completed.fluxes["on"].symbols
    written = course(result.completed_sbml(experiment="run 2"), ["pK"], TIMES)
    np.testing.assert_allclose(written, course(f"{TRUTH}; dose = 4", ["pK"], TIMES), 0.05, 0.01)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        (
            {"candidates": "on: K -> PK; a * K"},
            "'on: K -> PK; a \\* K' cannot be used. .* no species PK. Did you mean pK",
        ),
        ({"candidates": "F -> ; k * F * pk"}, "has no pk. Did you mean pK"),
        ({"candidates": "K -> pK; a * (K"}, "'K -> pK; a \\* \\(K' cannot be used. .*syntax error"),
        ({"candidates": "off: pK -> K; d * pK"}, "adds no reaction"),
        ({"candidates": "K -> ; k * K; at time > 2: K = 1"}, "changes a rule or an event"),
        ({"involving": ["ppK"]}, "--involving names 'ppK'.* Did you mean pK"),
        ({"involving": ["F"], "excluding": "F"}, "Both"),
        ({"observables": {"pK": "2 * pKK"}}, "has no pKK. Did you mean pK"),
        ({"observables": {"total": "K + pK"}}, "names 'total', but the readings are of pK, F"),
        ({"observables": "pK=K +"}, "no formula"),
        ({"effort": 0}, "--effort"),
    ],
)
def test_what_cannot_be_used_is_named(keywords, words):
    with pytest.raises(sb.InputError, match=words):
        audited(DRAFT, blots(TRUTH), **keywords)


@pytest.mark.parametrize(
    ("idea", "mechanism"),
    [
        ("-> H; r * F; H -> ; r * H; H = 0; on: K -> pK; a * K * dose / (1 + H)", "inhibition"),
        ("-> H; r * F; H -> ; r * H; H = 0; off: pK -> K; d * pK * (1 + H)", "catalysis"),
        ("off: pK -> H; d * pK; H -> K; r * H; H = 0", "intermediate"),
    ],
)
def test_an_idea_with_a_new_species_is_named_by_what_that_does(idea, mechanism):
    assert read_idea(idea, load_network(DRAFT)).mechanism == mechanism


def test_narrowing_keeps_proportions_and_favours_the_suspect_as_the_cause():
    model = DRAFT.replace("q * F", "d * F")
    before, after = (places_in(model, ["pK", "F"], each) for each in (None, Wishes(involving=("F",))))
    gains = {words: each.log_prior - before[words].log_prior for words, each in after.items()}
    assert gains["F is removed in pairs"] == pytest.approx(gains["K speeds up the making of F"])
    assert gains["F slows K -> pK"] - gains["F is removed in pairs"] == pytest.approx(np.log(3))
    on_both = "K speeds up each of the reactions with the constant d (off, drop)"
    assert on_both in before and on_both not in after


def test_the_search_can_be_narrowed():
    result = audited(DRAFT, blots(TRUTH), involving=["F"], excluding=["inhibition", "off"], effort=0.1, proposals=True)
    named = result.hypotheses.query("mechanism != ''")
    assert "inhibition" not in {*named.mechanism} and "unknown" in {*result.hypotheses.kind}
    assert all("F" in each and "pK -> K" not in each for each in named.description)
    assert "hold only if" in str(result) and result.settings["involving"] == ["F"]


@pytest.mark.parametrize("column", ["total", "A", "all forms"])
def test_a_column_can_measure_a_formula(column):
    table = measured(f"{CHAIN}; both := A + 2 * B", ["both", "C"]).rename(columns={"both": column})
    result = audited(GUESSED, table.drop(columns="experiment")[:24], observables={column: "A + 2 * B"})
    assert not result.suspects and result.estimates.estimate["k3"] == pytest.approx(0.1, 0.15)


def test_a_column_that_matches_no_species_shows_that_option():
    with pytest.raises(sb.InputError, match="--observables"):
        audited(DRAFT, pd.DataFrame({"time": TIMES, "blot": TIMES}))


def test_one_protein_does_not_turn_into_another_and_regulation_acts_on_groups():
    pairs = (
        f"P{k} -> A{k}; a * P{k} * A{max(k - 1, 0)}; A{k} -> P{k}; d{k} * A{k}; P{k} = 1; A{k} = 0.1; d{k} = 0.3"
        for k in range(4)
    )
    model = "; ".join(pairs) + "; a = 1; species Z = 1"
    words = places_in(model, ["A3"]).keys()
    assert {"P1 turns into A1", "A3 speeds up each of the reactions with the constant a (_J0, _J2, _J4, _J6)"} <= words
    assert not any(re.search(r"(\d) turns into [PA](?!\1)|\bZ\b", each) for each in words)


def test_no_species_is_interior_while_a_hypothesis_acts_on_it():
    result = audit_of("interior_leak")
    assert "B" not in result.interior and str(result).startswith("Something removes B")


def test_nothing_is_ruled_out_for_a_species_that_nobody_measured():
    assert (
        audited(FAULTS / "unseen_bound" / "model.ant", FAULTS / "unseen_bound" / "data.csv").table.effect_high["Z"]
        > 0.14
    )


@pytest.mark.parametrize(
    ("name", "words", "value"),
    [
        ("detector", "the reading of C saturates", ("K_proposed_1", 30)),
        ("second_order", "A -> B is of another order in A", ("n_proposed_1", 2)),
        ("hill3_steady", "the making of Y is sigmoid in X (Hill)", ("n_proposed_1", 3)),
        ("idle_species", "B exchanges with one unmeasured pool, which starts empty", None),
    ],
)
def test_the_form_of_a_law_or_a_reading(name, words, value):
    first = audit_of(name)._run.completion.hypotheses[0]
    assert first.words == words and (not value or first.values[value[0]] == pytest.approx(value[1], 0.06))


def test_the_next_experiment_says_what_each_rival_predicts():
    result = audited(DRAFT, blots(TRUTH, ["pK"]).assign(rest=0)[lambda x: x.dose < 2].drop(columns="rest"), effort=0.2)
    advice = result._run.completion.next_experiment
    assert re.search(
        r"repeat 'run 1'.*, and measure .* it should read .* by hypothesis \d, .* by hypothesis \d", advice
    )


def test_an_inhibitor_hits_every_reaction_that_does_the_same():
    base = Amended(load_network(f"{DRAFT}; basal: K -> pK; 0.1 * K").kinetics)
    edit = Edit(Place(read_idea("more: K -> pK; 0.2 * K * F", load_network(DRAFT)), ()), {}, {})
    model = base.with_edits([edit])
    before = model.kinetics
    after = _inhibited(base.steps["on"], "", Setup(before, None, (), model)).kinetics
    assert {k for k in before.fluxes if before.fluxes[k] is not after.fluxes[k]} == {"on", "basal", "own more"}


def test_ctrl_c_prints_what_is_known_so_far(monkeypatch, capsys):
    fits = Search._fits

    def interrupted(search, trials, limit, task):
        for count, each in enumerate(fits(search, trials, limit, task)):
            if count == 60:
                raise KeyboardInterrupt
            yield each

    monkeypatch.setattr(Search, "_fits", interrupted)
    folder = FAULTS / "idle_species"
    assert main(["audit", str(folder / "model.ant"), "--data", str(folder / "data.csv"), "--jobs", "1"]) == 130
    shown = capsys.readouterr().out
    assert "interrupted after 61 edits" in shown and "B exchanges with one unmeasured pool" in shown
