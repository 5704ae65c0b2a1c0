"""The cheapest of many designs is often just the luckiest. It is recommended only once fresh runs bear it out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd
from scipy.special import betaincinv

from sbml_boundary.planning.summary import ALL, MOST_FALSE_ALARMS, NOISE_LEVELS, found_column

CONFIDENCE = 0.95
_SPARE = 2.2  # times the fewest runs that could do, so that a good design may miss twice or so
_RUNS = (10, 300)
_BATCH = 10  # a design that has missed too often is given up after these

# Takes a row's number in the table and a count. Gives that design's figures over so many fresh runs.
Retry = Callable[[int, int], Mapping[str, float]]


def runs_to_confirm(power: float) -> int:
    fewest = math.log(1 - CONFIDENCE) / math.log(power) if power < 1 else math.inf
    return math.ceil(min(max(_SPARE * fewest, _RUNS[0]), _RUNS[1]))


def lower_bound(successes: int, runs: int) -> float:
    """Clopper and Pearson's, one-sided."""
    return float(betaincinv(successes, runs - successes + 1, 1 - CONFIDENCE)) if successes else 0.0


def cheapest_designs(table: pd.DataFrame, boundary: Sequence[str], power: float, retry: Retry) -> pd.DataFrame:
    """For each level of noise, which nobody can choose, the fewest samples that find all species and each one."""
    targets = {ALL: "power"} | {name: found_column(name) for name in boundary if len(boundary) > 1}
    by_cost = table.sort_values(["samples", "experiments", "duration"], kind="stable")
    rows = []
    for _, designs in by_cost[~(by_cost["false_alarms"] > MOST_FALSE_ALARMS)].groupby(NOISE_LEVELS):
        for target, column in targets.items():
            confirmed = next(_confirmed(designs[designs[column] >= power], column, power, retry), None)
            rows += [{"target": target} | confirmed] if confirmed else []
    return pd.DataFrame(rows, columns=["target", "chance", *table.columns, "chance_low", "fresh_runs"])


def _confirmed(designs: pd.DataFrame, column: str, power: float, retry: Retry) -> Iterator[dict[str, object]]:
    runs = runs_to_confirm(power)
    wanted = min(power, lower_bound(runs, runs))  # no number of runs can confirm certainty
    for position, row in zip(designs.index, designs.to_dict("records"), strict=True):
        for count in (*range(_BATCH, runs, _BATCH), runs):
            figures = retry(position, count)
            if (low := lower_bound(runs - round(count * (1 - figures[column])), runs)) < wanted:
                break
        if low >= wanted and not figures["false_alarms"] > MOST_FALSE_ALARMS:
            yield row | dict(figures) | {"chance": figures[column], "chance_low": low, "fresh_runs": runs}
