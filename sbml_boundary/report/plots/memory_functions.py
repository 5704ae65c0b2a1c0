"""The memory functions that a full model gives its boundary species."""

import math

from matplotlib.figure import Figure

from sbml_boundary.network.analysis.memory_functions import HiddenInfluence
from sbml_boundary.report.plots.style import GREY, ORANGE, PLAIN_TEXT, UNSTATED, label, new_figure, tidy

_ACROSS = 4
_MOST_PANELS = 12
_TIME_SCALES_SHOWN = 5


def plot_memory_functions(influence: HiddenInfluence, time_unit: str) -> Figure:
    """A panel for each species, or for those with the largest hidden share if there are many."""
    shown = sorted(influence.memory.items(), key=lambda item: -item[1].hidden_share)[:_MOST_PANELS]
    rows, columns = math.ceil(len(shown) / _ACROSS), min(len(shown), _ACROSS)
    figure = new_figure(1 + 2.2 * columns, 2.2 * rows)
    for position, (species, memory) in enumerate(shown):
        axes = figure.add_subplot(rows, columns, position + 1)
        fading = ~(memory.lags > _TIME_SCALES_SHOWN * memory.time_scale)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(memory.lags[fading], memory.values[fading], color=ORANGE)
        title = f"{label(species)}\nremembers {label(memory.source or 'nothing')}"
        axes.set_title(title, size=9, **PLAIN_TEXT)
        axes.set_xlabel(f"lag ({time_unit or UNSTATED})", size=9, **PLAIN_TEXT)
        if position % columns == 0:
            axes.set_ylabel(f"memory (1/{time_unit or 'time'}²)", size=9, **PLAIN_TEXT)
        axes.locator_params(nbins=4)
        tidy(axes)
    return figure
