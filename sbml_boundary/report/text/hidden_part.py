"""What a full model says of its hidden part: the boundary's memory functions, and what to measure next."""

import math

import pandas as pd

from sbml_boundary.network.analysis.memory_functions import HiddenInfluence
from sbml_boundary.report.text.wording import all_of, number, percent

MEMORY_TITLE = "Memory functions, from the model's rate laws"


def memory_table(influence: HiddenInfluence) -> pd.DataFrame:
    columns = ["hidden_share", "source", "amplitude", "time_scale", "carriers"]
    rows = [[getattr(memory, column) for column in columns] for memory in influence.memory.values()]
    return pd.DataFrame(rows, pd.Index(list(influence.memory), name="id"), columns)


def next_table(influence: HiddenInfluence) -> pd.DataFrame:
    rows = [
        (each.species, each.boundary_size, list(each.cleared), each.share_explained) for each in influence.measure_next
    ]
    return pd.DataFrame(rows, columns=["id", "boundary_size", "cleared", "share_explained"]).set_index("id")


def memory_cells(influence: HiddenInfluence, most_carriers: int | None = 3) -> pd.DataFrame:
    rows = [
        {
            "species": species,
            "hidden share": percent(memory.hidden_share),
            "remembers": memory.source or "nothing",
            "amplitude": number(memory.amplitude),
            "time scale": "never fades" if memory.time_scale == math.inf else number(memory.time_scale),
            "carried by": ", ".join(
                f"{name} {percent(share)}" for name, share in list(memory.carriers.items())[:most_carriers]
            ),
        }
        for species, memory in influence.memory.items()
    ]
    return pd.DataFrame(rows)


def advice(influence: HiddenInfluence) -> str:
    if not influence.measure_next:
        return ""
    best, now = influence.measure_next[0], len(influence.memory)
    gain = f"account for {percent(best.share_explained)} of the hidden influence"
    gain += f" and make {all_of(best.cleared)} interior" if best.cleared else ""
    if best.boundary_size < now:
        return (
            f"Measure next: {best.species}. It would {gain}, shrinking the boundary from {now} to {best.boundary_size}."
        )
    return f"Measure next: {best.species}. It would {gain}, though no single species shrinks the boundary."
