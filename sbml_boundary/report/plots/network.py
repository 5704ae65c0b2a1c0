"""The observed species, marked by verdict, among their hidden neighbours."""

from __future__ import annotations

from collections import Counter

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from sbml_boundary.inference.findings import BOUNDARY
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.network_layout import layout
from sbml_boundary.report.plots.style import GREY, HIDDEN, INK, MARKERS, PLAIN_TEXT, label, new_figure
from sbml_boundary.report.text.wording import with_verdict

_MOST_HIDDEN = 30
_UNKNOWN = "\0unknown"  # stands for whatever drives a boundary species that no model explains
_WIDEST = 12.0  # inches


def plot_network(outcome: Outcome) -> Figure:
    kinds, edges, left_out = _graph(outcome)
    nodes = {name: index for index, name in enumerate(kinds)}
    linked = np.zeros((len(nodes), len(nodes)), dtype=bool)
    for source, target in edges:
        linked[nodes[source], nodes[target]] = True
    points = layout(linked)
    extent = np.ptp(points, axis=0) + 1
    width = min(max(1.25 * extent[0], 6.5), _WIDEST)
    figure = new_figure(width, min(width / extent[0], 1.1) * extent[1] * 0.85 + 0.6)
    axes = figure.subplots()
    axes.set_axis_off()
    axes.set_xlim(points[:, 0].min() - 0.6, points[:, 0].max() + 0.6)
    axes.set_ylim(points[:, 1].min() - 0.5, points[:, 1].max() + 0.3)

    for first, second in zip(*np.nonzero(linked & ~np.tril(linked.T)), strict=True):
        ends = points[first], points[second]
        hidden = HIDDEN in (list(kinds.values())[first], list(kinds.values())[second])
        arrow = FancyArrowPatch(
            *map(tuple, ends),
            arrowstyle="-" if linked[second, first] else "-|>",
            mutation_scale=9,
            shrinkA=9,
            shrinkB=9,
            linewidth=0.8,
            linestyle=(0, (4, 3)) if hidden else "-",
            color="#aab3bd" if hidden else GREY,
        )
        axes.add_artist(arrow).set_in_layout(False)
    for kind, style in MARKERS.items():
        chosen = [nodes[name] for name in nodes if kinds[name] == kind]
        if chosen:
            more = f" ({left_out} more not drawn)" if kind == HIDDEN and left_out else ""
            axes.plot(*points[chosen].T, linestyle="", markersize=12, label=kind + more, zorder=3, **style)
    for name, point in zip(nodes, points, strict=True):
        axes.annotate(
            "unknown drivers" if name == _UNKNOWN else label(name),
            tuple(point),
            (0, -11),
            textcoords="offset points",
            ha="center",
            va="top",
            size=9,
            color="#616e7c" if kinds[name] == HIDDEN else INK,
            weight="bold" if kinds[name] == BOUNDARY else "normal",
            bbox={"facecolor": "white", "alpha": 0.8, "pad": 0.5, "linewidth": 0},
            **PLAIN_TEXT,
        )
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9, markerscale=0.7)
    return figure


def _graph(outcome: Outcome) -> tuple[dict[str, str], list[tuple[str, str]], int]:
    """Each node's kind, the edges, and the number of hidden neighbours that there is no room for."""
    kinds = outcome.table["verdict"].to_dict()
    crossing = [edge for edge in outcome.edges if (edge[0] in kinds) != (edge[1] in kinds)]
    neighbours = Counter(name for edge in crossing for name in edge if name not in kinds)
    kinds |= {name: HIDDEN for name, _ in neighbours.most_common(_MOST_HIDDEN)}
    edges = [
        (source, target) for source, target in outcome.edges if source != target and {source, target} <= kinds.keys()
    ]
    driven = {target for _, target in crossing}
    unexplained = [name for name in with_verdict(outcome.table, BOUNDARY) if name not in driven]
    if unexplained:
        kinds[_UNKNOWN] = HIDDEN
        edges += [(_UNKNOWN, name) for name in unexplained]
    return kinds, edges, max(len(neighbours) - _MOST_HIDDEN, 0)
