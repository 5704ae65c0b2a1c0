"""What the hypotheses agree on: as a table for programs, and in words."""

from collections.abc import Sequence

import pandas as pd

from sbml_boundary.inference.fit_findings import Agreement
from sbml_boundary.report.text.wording import all_of, chance

CONSENSUS_TITLE = "What the hypotheses agree on"
SURE = 0.8
_QUESTIONS = {"where": "acts on", "by": "regulator", "how": "mechanism"}
_WORTH_SHOWING, _MOST_SHOWN = 0.1, 4


def consensus_table(consensus: Sequence[Agreement]) -> pd.DataFrame:
    rows = [
        (x.question, x.answer, x.probability) for question in _QUESTIONS for x in consensus if x.question == question
    ]
    return pd.DataFrame(rows, columns=["question", "answer", "probability"]).astype({"probability": float})


def consensus_lines(consensus: Sequence[Agreement]) -> list[str]:
    """Such as `regulator: SOCS3 (71%), CIS (12%)`."""
    lines = []
    for question, label in _QUESTIONS.items():
        shown = [x for x in consensus if x.question == question and x.probability >= _WORTH_SHOWING][:_MOST_SHOWN]
        lines += [f"{label}: {', '.join(f'{x.answer} ({chance(x.probability)})' for x in shown)}"] * bool(shown)
    return lines


def what_is_sure(consensus: Sequence[Agreement]) -> str:
    """Such as `Something removes pEGFR (97%); the data cannot tell how.` Empty if nothing is sure."""
    sure = {
        key: [x for x in consensus if x.question == key and x.probability >= SURE]
        for key in ("removes", "makes", *_QUESTIONS)
    }
    if not sure["where"] and not sure["by"]:
        return ""
    others = [each for each in sure["by"] if each.answer not in [place.answer for place in sure["where"]]]
    actor = f"{others[0].answer} ({chance(others[0].probability)})" if others else ""
    if not sure["where"]:
        return f"The model lacks an effect of {actor}; the data cannot tell on what."
    verb = next((key for key in ("removes", "makes") if len(sure[key]) == len(sure["where"]) == 1), "where")
    found = sure[verb][:_MOST_SHOWN]
    what = f"{'that the model lacks acts on' if verb == 'where' else verb} {all_of(x.answer for x in found)}"
    words = f"Something {what} ({chance(found[-1].probability)})" + f", under the control of {actor}" * bool(actor)
    return words + ("." if sure["how"] else "; the data cannot tell how.")
