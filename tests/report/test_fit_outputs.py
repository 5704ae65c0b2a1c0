"""Every output of the fit test, from findings that are written by hand so that each case is certain to occur."""

import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbml_boundary as sb
from sbml_boundary.cli import main
from sbml_boundary.inference.findings import Findings
from sbml_boundary.inference.fit_findings import (
    AdvisedExperiment,
    ChangedReaction,
    Completion,
    Fit,
    FittedCourse,
    Hypothesis,
    InputCourse,
    Piece,
    ProposedReaction,
    Scatter,
)
from sbml_boundary.network.mathematics.expression import ONE, symbol
from sbml_boundary.report.evidence import Evidence
from sbml_boundary.report.plots.courses import plot_evidence
from sbml_boundary.report.text.fit.estimates import scatter_lines
from sbml_boundary.workflow.method import Method

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial"
GIVEN = {"model": str(TUTORIAL / "model.ant"), "data": str(TUTORIAL / "doses.xlsx")}
TIME = np.linspace(0, 10, 6)
BINDING = ProposedReaction("binding", {"K": -1, "P": -1, "KP": 1}, symbol("k_on") * symbol("K") * symbol("P"), "K")
COMPLEX = Piece(
    "species", "complex", "K and P bind", ("K", "P"), (BINDING,), {"KP": "K"}, 4.04, 2.3, ("<b>P</b> decays",)
)
SLOWED = ChangedReaction("kinase", ONE / (ONE + symbol("P") / symbol("k_on")), {"S": -1, "P": 1})
INHIBITION = Piece("reaction", "inhibition", "<b>P</b> slows kinase", ("S", "P"), (), {}, np.nan, 1.0, (), (SLOWED,))
ESTIMATES = pd.DataFrame(
    [
        ("constant", 1.0, 2.0, 1.5, np.inf, "1/min", "only as k / K"),
        ("proposed", np.nan, 0.06, 0.05, 0.07, "1/(nM min)", "yes"),
    ],
    ["k", "k_on"],
    ["kind", "given", "estimate", "low", "high", "unit", "identifiable"],
)


def courses():
    """The model alone is wrong for P, and most so in experiment 4. Each has a last reading at steady state."""
    time = np.append(TIME, np.inf)
    value, error = np.append(TIME, 12.0), np.ones(len(time))
    return tuple(
        FittedCourse(name, str(run), "nM", time, value, error, time, value + run * (name == "P"), value)
        for name in "SPK"
        for run in range(5)
    )


def inputs():
    return tuple(InputCourse("P", str(run), TIME, -TIME, -TIME - 1, -TIME + 1) for run in range(5))


def account(probability, kind, *pieces):
    words = {"none": "the model as given", "unknown": "an unknown input acts on P"}.get(kind) or pieces[0].words
    mechanism, partners = (pieces[0].mechanism, pieces[0].partners) if pieces and kind != "unknown" else ("", ())
    values = {"k_on": 0.06, "KP": 0.0, "K": 4.0}
    return Hypothesis(
        probability, kind, mechanism, partners, words, pieces, values, ESTIMATES.copy, courses, pytest.fail
    )


def ranking(*accounts, **more):
    return lambda: Completion(tuple(account(*each) for each in accounts), (), "", **more)


ADVISED = AdvisedExperiment("K", TIME, {0: TIME, 1: 2 * TIME}, np.full(6, 0.5), (3.0,))
ACCOUNTS = (0.7, "species", COMPLEX), (0.25, "reaction", INHIBITION), (0.045, "unknown", COMPLEX), (0.005, "none")
COMPLETION = replace(ranking(*ACCOUNTS, advised=ADVISED)(), unexplained=("S",), next_experiment="measure K at 3 min")


@pytest.fixture
def audited(monkeypatch):
    def audit(verdicts, suspects=(), high=(0.03, 0.2, 0.95), **fit):
        table = pd.DataFrame({"verdict": verdicts.split(), "effect_high": high}, list("SPK")).assign(
            score=1.0, effect=0.01, effect_low=0.0, p_value=0.5, reason="", remedy="", measured=[True, True, False]
        )
        made = replace(Fit(True, lambda: ESTIMATES[:1], courses, inputs, lambda: COMPLETION, pytest.fail), **fit)
        monkeypatch.setattr(Method, "fit", lambda *_, **__: Findings(table, {}.get, (), suspects, made))
        return sb.audit(**GIVEN)

    return audit


@pytest.fixture
def with_set(audited):
    return audited("boundary undetermined undetermined", (("S",), ("P", "K")))


def answer(result):
    return json.loads(result.to_json())["answer"]


def test_a_set_is_named_as_a_set_in_every_output(with_set):
    assert (with_set.suspects, with_set.boundary) == ([["S"], ["P", "K"]], ["S"])
    assert answer(with_set).startswith("Something that the model lacks acts on S, and at least one of P and K.")
    read = sb.read_annotations(with_set.to_sbml())
    assert read["suspects"].to_dict() == {"S": [], "P": [["P", "K"]], "K": [["P", "K"]]}
    assert list(read["measured"]) == [True, True, False]
    assert (read.attrs["command"], read.attrs["format"]) == ("audit", 2)
    assert with_set.to_sbml().count("at least one of P and K") == 2
    drawn = {line.get_label(): len(line.get_xdata()) for line in with_set.plot_network().axes[0].lines}
    assert (drawn["in a set of suspects"], drawn["proposed"]) == (2, 1)


def test_a_model_that_fits_comes_with_what_could_go_unseen(audited):
    result = audited(
        "undetermined undetermined undetermined", completion=ranking((0.9, "none"), (0.1, "species", COMPLEX))
    )
    assert answer(result) == (
        "The model fits: these data show nothing that it lacks. A hidden input could still go unseen, at up to 3.0% of "
        "the rate of change of S, rising to 20% for P. On K, one of almost any size could."
    )
    assert result.missing.empty
    assert list(result.missing) == list(audited("boundary interior interior", (("S",),)).missing)


def test_a_misfit_is_never_called_a_fit(audited):
    assert "does not explain" in answer(audited("undetermined interior interior", model_fits=False))
    failed = audited("undetermined undetermined undetermined", high=[np.nan] * 3, converged=False)
    assert answer(failed) == "No verdict: the fit of the model to these data did not converge."
    with pytest.raises(sb.InputError, match="did not converge"):
        failed.completed_sbml()


def test_proposals_are_hypotheses_in_every_output(with_set, tmp_path):
    row = with_set.missing.iloc[0]
    assert (row.kind, row.partners, row.reactions, row.time_scale) == ("species", ["K", "P"], ["K + P -> KP"], 4.04)
    assert row.rate_laws == ["0.06 * K * P"]
    stored = json.loads(with_set.to_json())
    assert (stored["missing"], stored["unexplained"]) == ([row.to_dict()], ["S"])
    with_set.write_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for shown in (str(with_set), page, with_set._repr_html_()):
        for words in (
            *("to be tested", "K and P bind", "about 4 min", "S stays", "K at 3 min", "70%", "the model as given"),
            *("cannot separate hypotheses 0 and 1", "a description of the data, not a mechanism"),
            *("Constants of the model with hypothesis 0", "0.05 to 0.07", "1/(nM min)", "above 1.5", "only as k / K"),
        ):
            assert words in shown
    assert "&lt;b&gt;P&lt;/b&gt; slows" in page and "<b>P</b>" not in page + with_set._repr_html_()
    headings = [
        "acts on S",
        "Hypotheses, ",
        "What to do next",
        "Hypothesis 3",
        "How far to trust it",
        "The evidence",
        "Methods",
    ]
    assert sorted(headings, key=page.index) == headings


def test_the_table_of_hypotheses_and_its_json(with_set):
    table, added = with_set.hypotheses, ["regulators", "origin"]
    assert list(table) == ["probability", "kind", "mechanism", "partners", "description", "reactions", *added]
    assert list(table.loc[1].drop(added)) == [
        0.25,
        "reaction",
        "inhibition",
        ["S", "P"],
        INHIBITION.words,
        ["S -> P (in place of kinase)"],
    ]
    stored = json.loads(with_set.to_json())["hypotheses"]
    assert [{key: row[key] for key in table} for row in stored] == table.to_dict("records")
    assert stored[0]["estimates"][1]["unit"] == "1/(nM min)" and stored[3]["estimates"] is None
    assert "at the rate [law of kinase] / (1 + P / k_on)" in str(with_set)


@pytest.mark.parametrize(
    ("accounts", "words"),
    [
        ([(0.97, "species", COMPLEX), (0.03, "none")], "probably lacks something"),
        ([(0.7, "species", COMPLEX), (0.3, "none")], "leave open"),
        ([(0.4, "none"), (0.3, "species", COMPLEX), (0.3, "reaction", INHIBITION)], "leave open"),
        ([(0.99, "unknown"), (0.01, "none")], "none of the mechanisms"),
    ],
)
def test_the_answer_does_not_contradict_the_hypotheses(audited, accounts, words):
    said = answer(audited("interior interior interior", completion=ranking(*accounts)))
    assert words in said and "fits" not in said


def test_the_outliers_of_many_quantities_share_a_line():
    scatter = [Scatter("variation", "ke", 0.25), *(Scatter("outliers", f"S{k}", 1 + (k == 6)) for k in range(8))]
    assert scatter_lines(scatter) == [
        "ke varies by 25% between experiments.",
        "9 readings of S6, S0, S1, S2, S3 and 3 more were taken as outliers.",
    ]


def test_scatter_starts_and_methods_are_told(audited, tmp_path):
    scatter = Scatter("variation", "ke", 0.25), Scatter("drift", "P", 0.04), Scatter("outliers", "S", 2)
    found = replace(COMPLETION, hypotheses=(replace(COMPLETION.hypotheses[0], scatter=lambda: scatter),), advised=None)
    result = audited(
        "boundary interior interior", (("S",),), scatter=scatter[1:], starts=(3, 4), completion=lambda: found
    )
    result.write_report(tmp_path / "report.html")
    page, stored = (tmp_path / "report.html").read_text(encoding="utf-8"), json.loads(result.to_json())
    for shown in (" ".join(str(result).split()), page, result._repr_html_()):
        for words in ("ke varies by 25% between experiments", "P drift by 4.0%", "2 readings of S", "3 of 4 starting"):
            assert words in shown
    assert [each["cause"] for each in stored["fit"]["scatter"]] == ["drift", "outliers"]
    assert stored["hypotheses"][0]["scatter"][0] == {"cause": "variation", "of": "ke", "size": 0.25}
    assert f"sbml-boundary {sb.__version__}" in stored["methods"] and "3 experiments, 180 readings" in page


def test_each_hypothesis_is_drawn_with_the_given_model_and_its_residuals(with_set):
    strips = with_set.plot_hypotheses().subfigs
    assert strips[0].get_suptitle() == "Hypothesis 0 (70%): K and P bind.\n  k_on = 0.06 (0.05 to 0.07) 1/(nM min)"
    fits, residuals, network = strips[0].axes[2], strips[0].axes[3], strips[0].axes[-1]
    curves = {line.get_label(): line.get_ydata() for line in fits.lines if len(line.get_ydata()) == len(TIME)}
    np.testing.assert_array_equal([curves["with the hypothesis"], curves["the model as given"]], [TIME, TIME + 4])
    assert fits.get_ylabel() == "P (nM)" and not any(np.any(line.get_ydata()) for line in residuals.lines[1:])
    assert "complex" in [text.get_text() for text in network.texts]


def test_the_advised_experiment_is_drawn_with_its_noise(with_set, audited):
    axes = with_set.plot_next_experiment().axes[0]
    np.testing.assert_array_equal(axes.lines[1].get_ydata(), 2 * TIME)
    assert np.ptp(axes.collections[0].get_paths()[0].vertices[:, 1]) == 11 and axes.lines[2].get_xdata()[0] == 3
    with pytest.raises(sb.InputError, match="no experiment was advised"):
        audited("interior interior interior", completion=ranking((1.0, "none"))).plot_next_experiment()


@pytest.mark.parametrize(("row", "words"), [(4, "numbered 0 to 3"), (-1, "row number"), ("1", "row number")])
def test_a_hypothesis_that_is_not_there_is_refused(with_set, row, words):
    with pytest.raises(sb.InputError, match=words):
        with_set.completed_sbml(hypothesis=row)


def test_the_search_runs_once_and_only_when_needed(audited, capsys):
    calls = []
    result = audited("boundary undetermined undetermined", (("S",),), completion=lambda: calls.append(1) or COMPLETION)
    assert main(["audit", GIVEN["model"], "--data", GIVEN["data"], "--no-proposals", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["missing"] is None
    assert result.to_sbml() and not calls
    assert len(result.missing) == 1 and "K and P bind" in str(result) and calls == [1]


def test_verdicts_outlive_a_search_that_fails(audited):
    def refuse():
        raise sb.InputError("It is too large.")

    shown = str(audited("boundary interior interior", (("S",),), completion=refuse))
    assert shown.startswith("Something that the model lacks acts on S.") and "It is too large." in shown


def test_the_picture_shows_where_the_finding_is_clearest(with_set):
    readings, hidden = np.reshape(with_set.plot_evidence("K").axes, (2, 3))
    assert [axes.get_title() for axes in readings] == ["experiment 2", "experiment 3", "experiment 4"]
    assert (readings[0].get_ylabel(), hidden[0].get_xlabel()) == ("P (nM)", "time (min)")
    assert hidden[0].get_ylabel() == "input on P\n(nM/min)"
    assert hidden[0].get_xticklabels()[-1].get_text() == "steady"
    alone = next(line for line in readings[2].lines if line.get_label() == "without a hidden input")
    np.testing.assert_array_equal(alone.get_ydata(), TIME + 4)


def test_long_names_do_not_overlap():
    names = ["phospho_ERK_in_the_cytoplasm", "phospho_ERK_in_the_nucleus"]
    drawn = tuple(replace(courses()[0], observable=name, unit="") for name in names)
    evidence = Evidence(names[0], ("0",), tuple(names), drawn, (replace(inputs()[0], species=names[0]),), True)
    figure = plot_evidence(evidence, "min", only="0")
    figure.draw_without_rendering()
    labels = [axes.yaxis.label.get_window_extent() for axes in figure.axes]
    assert all(upper.y0 > lower.y1 for upper, lower in pairwise(labels))
