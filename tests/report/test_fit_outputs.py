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
from sbml_boundary.inference.fit_findings import Completion, Fit, FittedCourse, InputCourse, Piece, ProposedReaction
from sbml_boundary.network.mathematics.expression import symbol
from sbml_boundary.report.evidence import Evidence
from sbml_boundary.report.plots.courses import plot_evidence
from sbml_boundary.workflow.method import Method

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial"
GIVEN = {"model": str(TUTORIAL / "model.ant"), "data": str(TUTORIAL / "doses.xlsx")}
TIME = np.linspace(0, 10, 6)
BINDING = ProposedReaction("binding", {"K": -1, "P": -1, "KP": 1}, symbol("k_on") * symbol("K") * symbol("P"), "K")
COMPLEX = Piece(
    "species", "complex", "K and P bind", ("K", "P"), (BINDING,), {"KP": "K"}, 4.04, 2.3, ("<b>P</b> decays",)
)
COMPLETION = Completion((COMPLEX,), {"k_on": 0.06, "KP": 0.0, "K": 4.0}, ("S",), "measure K at 3 min")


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


@pytest.fixture
def audited(monkeypatch):
    def audit(verdicts, suspects=(), high=(0.03, 0.2, 0.95), **fit):
        table = pd.DataFrame({"verdict": verdicts.split(), "effect_high": high}, list("SPK")).assign(
            score=1.0, effect=0.01, effect_low=0.0, p_value=0.5, reason="", remedy="", measured=[True, True, False]
        )
        estimates = pd.DataFrame({"kind": "constant", "given": 1.0, "estimate": 2.0, "low": 1.5, "high": np.inf}, ["k"])
        made = replace(Fit(True, estimates, courses, inputs, lambda: COMPLETION), **fit)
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
    result = audited("undetermined undetermined undetermined", completion=pytest.fail)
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
        for words in ("hypotheses", "Perhaps K and P bind", "about 4 min", "about 200 to 1", "S stays", "K at 3 min"):
            assert words in shown
    assert "&lt;b&gt;P&lt;/b&gt; decays" in page
    headings = ["acts on S", "What to do next", "How far to trust it", "The evidence", "<details>"]
    assert sorted(headings, key=page.index) == headings


def test_the_search_runs_once_and_only_when_needed(audited, capsys):
    calls = []
    result = audited("boundary interior interior", (("S",),), completion=lambda: calls.append(1) or COMPLETION)
    assert main(["audit", GIVEN["model"], "--data", GIVEN["data"], "--no-proposals", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["missing"] is None
    assert result.to_sbml() and not calls
    assert len(result.missing) == 1 and "Perhaps" in str(result) and calls == [1]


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
