"""What `plan` returns: the designs' chances, and every way of showing them."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from sbml_boundary import __version__
from sbml_boundary.planning.confirmation import CONFIDENCE
from sbml_boundary.planning.summary import ALL, MOST_FALSE_ALARMS, NOISE_LEVELS, found_column
from sbml_boundary.report.html.parts import text
from sbml_boundary.report.json_format import FORMAT, records

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 100
_TRY_MORE = "Try more --experiments or --replicates, denser sampling, another --duration or less --noise."


class Plan:
    """The outcome of a sweep. `plan` makes it; print it, or leave it as the last line of a notebook's cell."""

    def __init__(
        self,
        table: pd.DataFrame,
        cheapest: pd.DataFrame,
        boundary: Sequence[str],
        settings: Mapping[str, Any],
        assumed: str,
        notes: Sequence[str],
    ) -> None:
        self._table, self._boundary, self._settings, self._notes = table, boundary, settings, notes
        self._cheapest, self._assumed = cheapest, assumed

    @property
    def table(self) -> pd.DataFrame:
        """A row for each design: its settings, `samples`, `found:ID`, `power`, `false_alarms`, `cleared`, `auc`."""
        return self._table.copy()

    @property
    def cheapest(self) -> pd.DataFrame:
        """For each level of noise and `target`, the cheapest design that fresh runs confirmed, with their figures."""
        return self._cheapest.copy()

    @property
    def settings(self) -> dict[str, Any]:
        """Keywords of `plan` that repeat the sweep."""
        return dict(self._settings)

    @property
    def notes(self) -> list[str]:
        """What was chosen from the model, and how many runs were taken from an earlier sweep."""
        return list(self._notes)

    def plot_heat_maps(self) -> list[Figure]:
        """Chances over two of the swept settings; one figure for each combination of the others."""
        from sbml_boundary.planning.heat_maps import heat_maps

        return list(heat_maps(self._table, self._boundary, "step" if self._settings["step"] else "points"))

    def to_json(self) -> str:
        """What `--json` prints."""
        stored = {
            "format": FORMAT,
            "version": __version__,
            "answer": " ".join(self._answers()),
            "settings": self.settings,
            "boundary": list(self._boundary),
            "designs": records(self._table),
            "cheapest": records(self.cheapest),
            "notes": self.notes,
        }
        return json.dumps(stored, indent=2, allow_nan=False)

    def __repr__(self) -> str:
        answers = "\n".join(textwrap.fill(each, _WIDTH, subsequent_indent="  ") for each in self._answers())
        return "\n\n".join([answers, self._cells().to_string(index=False), textwrap.fill(self._key(), _WIDTH)])

    def _repr_html_(self) -> str:
        answers = "".join(f"<p><b>{text(each)}</b></p>" for each in self._answers())
        return f"{answers}{self._cells().to_html(index=False)}<p>{text(self._key())}</p>"

    def _answers(self) -> Iterator[str]:
        cheapest, power = self.cheapest, self._settings["power"]
        for (epsilon, noise), designs in self._table.groupby(NOISE_LEVELS):
            level = f"At {100 * noise:g} % measurement noise" + (f" and epsilon {epsilon:g}" if epsilon else "")
            rows = cheapest[(cheapest["epsilon"] == epsilon) & (cheapest["noise"] == noise)].set_index("target")
            wanted = f"{_in_words(self._boundary)} with a chance of {100 * power:g} %"
            if ALL in rows.index:
                yield f"{level}, the cheapest design that finds {wanted} is {_design_in_words(rows.loc[ALL])}."
                continue
            promising = designs[designs["power"] >= power]
            if promising.empty:
                best = {name: designs[found_column(name)].max() for name in self._boundary}
                short = ", ".join(f"{name} {100 * chance:.0f} %" for name, chance in best.items() if chance < power)
                yield f"{level}, no design finds {wanted}{f' (at best: {short})' if short else ''}. {_TRY_MORE}"
            elif (promising["false_alarms"] > MOST_FALSE_ALARMS).all():
                yield (
                    f"{level}, the designs that find {wanted} also call over {100 * MOST_FALSE_ALARMS:g} % of the "
                    "interior species boundary."
                )
            else:
                yield f"{level}, some designs seemed to find {wanted}, but fresh studies confirmed none. {_TRY_MORE}"
            yield from (f"For {name} alone: {_design_in_words(row)}." for name, row in rows.iterrows())
        yield self._assumed

    def _cells(self) -> pd.DataFrame:
        table = self._table.dropna(axis="columns", how="all").drop(columns="power")
        figures = list(table.columns[table.columns.get_loc("samples") + 1 :])
        unused = [name for name, usual in (("epsilon", 0), ("replicates", 1)) if (table[name] == usual).all()]
        cells = table.drop(columns=unused).map(_cell)
        cells[figures] = table[figures].map("{:.2f}".format)
        return cells

    def _key(self) -> str:
        repeats = self._settings["repeats"]
        return (
            f"found: the share of {repeats} simulated studies that call the species boundary, with a standard error "
            f"of up to {0.5 / repeats**0.5:.2f}. false_alarms, cleared: the shares of interior species called boundary "
            "and interior. auc: how often a boundary species outscores an interior one. The cost is the number of "
            "samples. The best of these rows owe something to luck: go by the advice above."
        )


def _cell(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}" if value >= 1e4 else f"{value:.4g}"


def _in_words(boundary: Sequence[str]) -> str:
    return boundary[0] if len(boundary) == 1 else f"each of {', '.join(boundary[:-1])} and {boundary[-1]}"


def _design_in_words(row: pd.Series) -> str:
    steps = f"steps widening from {row['first_step']:g}" if pd.isna(row["step"]) else f"step {row['step']:g}"
    experiments = f"{row['experiments']:.0f} experiment" + "s" * int(row["experiments"] > 1)
    replicates = f" and {row['replicates']:.0f} replicates" * int(row["replicates"] > 1)
    return (
        f"{experiments} of duration {row['duration']:g}, with {row['points']:.0f} time points ({steps}){replicates}: "
        f"{row['samples']:,.0f} samples. In {row['fresh_runs']:.0f} fresh studies the chance was "
        f"{100 * row['chance']:.0f} %, so it is at least {int(100 * row['chance_low'])} % with {100 * CONFIDENCE:g} % "
        "confidence"
    )
