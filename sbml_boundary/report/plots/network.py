"""The species, marked by verdict, with sets of suspects, hidden neighbours and proposed pieces."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import offset_copy

from sbml_boundary.common.arrays import Booleans, Floats
from sbml_boundary.inference.findings import BOUNDARY
from sbml_boundary.inference.fit_findings import Piece
from sbml_boundary.report.outcome import Outcome
from sbml_boundary.report.plots.network_layout import layout
from sbml_boundary.report.plots.style import (
    GREY,
    HIDDEN,
    INK,
    MARKERS,
    ORANGE,
    PLAIN_TEXT,
    PROPOSED,
    PURPLE,
    label,
    new_figure,
)
from sbml_boundary.report.text.wording import with_verdict

_MOST_HIDDEN, _MOST_NEAR = 30, 8
_SHADED = 0.15  # a probability
_UNKNOWN = "\0unknown"  # stands for whatever drives a boundary species that no model explains
_LINE = 12  # letters in a line of a label
_INCHES_PER_EDGE, _INCHES_PER_LETTER, _NARROWEST = 0.95, 0.1, 4.6
_FULL_WIDTH = 9.5  # inches; a drawing is stretched a little towards it, since labels are wider than they are tall


@dataclass(frozen=True)
class _Graph:
    kinds: dict[str, str]  # node -> its verdict, or else HIDDEN or PROPOSED
    edges: list[tuple[str, str]]
    labels: dict[str, str]
    left_out: int  # hidden neighbours that there is no room for
    heads: dict[tuple[str, str], str]  # the edges that are proposed to regulate -> the mechanism

    @property
    def linked(self) -> Booleans:
        nodes = {name: index for index, name in enumerate(self.kinds)}
        linked = np.zeros((len(nodes), len(nodes)), dtype=bool)
        for source, target in self.edges:
            linked[nodes[source], nodes[target]] = True
        return linked


def plot_network(outcome: Outcome) -> Figure:
    graph = _graph(outcome, outcome.pieces)
    points = layout(graph.linked)
    low, high = _limits(points)
    longest = max(len(line) for words in graph.labels.values() for line in words.split("\n"))
    inches = max(_INCHES_PER_EDGE, _INCHES_PER_LETTER * longest, min(_FULL_WIDTH / (high - low)[0], 1.3))
    width, height = (high - low) * (inches, _INCHES_PER_EDGE)
    figure = new_figure(max(width, _NARROWEST), height + 0.6)
    _draw(figure.subplots(), outcome, graph, points)
    across = 6 if width > 2 * _NARROWEST else 3
    figure.legend(loc="outside lower center", ncols=across, frameon=False, fontsize=9, markerscale=0.6)
    return figure


def draw_neighbourhood(axes: Axes, outcome: Outcome, pieces: Sequence[Piece]) -> None:
    """The pieces and the few species nearest to them, for a small panel."""
    graph = _graph(outcome, pieces)
    ranks = {PROPOSED: 0, BOUNDARY: 1, HIDDEN: 3}
    order = sorted((name for name in graph.kinds if name != _UNKNOWN), key=lambda name: ranks.get(graph.kinds[name], 2))
    near = [name for name in order if graph.kinds[name] == PROPOSED] or order[:1]
    for name in near:  # it grows as it goes, nearest first
        near += [other for other in order if other not in near and {(name, other), (other, name)} & set(graph.edges)]
    kept = list(dict.fromkeys([*near, *order]))[:_MOST_NEAR]
    edges = [edge for edge in graph.edges if set(edge) <= set(kept)]
    graph = _Graph(
        {name: graph.kinds[name] for name in graph.kinds if name in kept}, edges, graph.labels, 0, graph.heads
    )
    _draw(axes, outcome, graph, layout(graph.linked))


def _limits(points: Floats) -> tuple[Floats, Floats]:
    return points.min(axis=0) - (0.6, 0.55), points.max(axis=0) + (0.6, 0.3)


def _draw(axes: Axes, outcome: Outcome, graph: _Graph, points: Floats) -> None:
    nodes, linked, (low, high) = {name: index for index, name in enumerate(graph.kinds)}, graph.linked, _limits(points)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()

    kinds = list(graph.kinds.values())
    for (source, target), mechanism in graph.heads.items():
        if source in nodes and target in nodes:
            linked[nodes[source], nodes[target]] = False
            _draw_regulation(axes, points[[nodes[source], nodes[target]]], mechanism)
    for first, second in zip(*np.nonzero(linked & ~np.tril(linked.T)), strict=True):
        _draw_edge(axes, points[[first, second]], {kinds[first], kinds[second]}, linked[second, first])
    agreed = [x for x in outcome.consensus if x.question == "where" and x.answer in nodes and x.probability >= _SHADED]
    for count, each in enumerate(agreed):
        shade: dict[str, Any] = {"color": PURPLE, "alpha": 0.4 * each.probability, "mew": 0, "zorder": 1}
        axes.plot(*points[nodes[each.answer]], "o", ms=32, label=None if count else "where hypotheses agree", **shade)
    for kind, style in MARKERS.items():
        if chosen := [index for index, each in enumerate(kinds) if each == kind]:
            more = f" ({graph.left_out} more in the table)" if kind == HIDDEN and graph.left_out else ""
            axes.plot(*points[chosen].T, linestyle="", markersize=12, label=kind + more, zorder=3, **style)
    if ringed := [nodes[name] for members in outcome.suspects if len(members) > 1 for name in members if name in nodes]:
        axes.plot(
            *points[ringed].T, "o", ms=21, mfc="none", mec=ORANGE, mew=1.6, label="in a set of suspects", zorder=4
        )
    unmeasured = set(outcome.table.index[~outcome.table["measured"]]) if "measured" in outcome.table else set()
    for name, point in zip(nodes, points, strict=True):
        axes.annotate(
            graph.labels[name],
            tuple(point),
            (0, -13 if nodes[name] in ringed else -10),
            textcoords="offset points",
            ha="center",
            va="top",
            size=9,
            color={HIDDEN: "#616e7c", PROPOSED: PURPLE}.get(graph.kinds[name], INK),
            weight="bold" if graph.kinds[name] == BOUNDARY else "normal",
            style="italic" if name in unmeasured else "normal",
            bbox={"facecolor": "white", "alpha": 0.85, "pad": 0.5, "linewidth": 0},
            **PLAIN_TEXT,
        ).set_in_layout(False)


def _draw_edge(axes: Axes, ends: Floats, kinds: set[str], both_ways: bool) -> None:
    arrow = FancyArrowPatch(
        *map(tuple, ends),
        arrowstyle="-" if both_ways else "-|>",
        mutation_scale=9,
        shrinkA=10,
        shrinkB=10,
        linewidth=1.3 if PROPOSED in kinds else 0.8,
        linestyle=(0, (4, 3)) if kinds & {HIDDEN, PROPOSED} else "-",
        color=PURPLE if PROPOSED in kinds else "#aab3bd" if HIDDEN in kinds else GREY,
    )
    axes.add_artist(arrow).set_in_layout(False)


def _draw_regulation(axes: Axes, ends: Floats, mechanism: str) -> None:
    """A bar for inhibition, and a ring for catalysis, as in SBGN."""
    slows = mechanism in ("inhibition", "inhibitor")
    style, curve = "|-|, widthA=0, widthB=0.5" if slows else "-", "arc3, rad=0.15"
    arrow = FancyArrowPatch(
        *map(tuple, ends),
        arrowstyle=style,
        connectionstyle=curve,
        mutation_scale=10,
        shrinkA=10,
        shrinkB=11 if slows else 15,
        color=PURPLE,
        lw=1.5,
    )
    axes.add_artist(arrow).set_in_layout(False)
    if not slows:
        way = ends[0] - ends[1] + 0.3 * (ends[1] - ends[0])[::-1] * (1, -1)
        shift = offset_copy(axes.transData, axes.figure, *(12 * way / np.linalg.norm(way)), units="points")  # type: ignore[arg-type, misc]
        axes.plot(*ends[1], "o", ms=6, mfc="white", mec=PURPLE, mew=1.5, transform=shift, zorder=4)


def _graph(outcome: Outcome, pieces: Sequence[Piece]) -> _Graph:
    kinds = outcome.table["verdict"].to_dict()
    crossing = [edge for edge in outcome.edges if (edge[0] in kinds) != (edge[1] in kinds)]
    neighbours = Counter(name for edge in crossing for name in edge if name not in kinds)
    kinds |= {name: HIDDEN for name, _ in neighbours.most_common(_MOST_HIDDEN)}
    edges = [edge for edge in outcome.edges if edge[0] != edge[1] and set(edge) <= kinds.keys()]
    labels = {name: _wrapped(label(name, 2 * _LINE - 1)) for name in kinds}
    for count, members in enumerate((members for members in outcome.suspects if len(members) > 1), 1):
        labels |= {name: f"{labels[name]}\nset {count}" for name in members}
    explained, heads = {target for _, target in crossing}, dict[tuple[str, str], str]()
    for count, piece in enumerate(pieces, 1):
        node = f"\0{count}"  # no species can have this id
        for name in (name for name in piece.regulators if name not in kinds):  # a known input
            kinds[name], labels[name] = HIDDEN, _wrapped(label(name, 2 * _LINE - 1))
        heads |= {(name, node): piece.mechanism for name in piece.regulators}
        edges += [*_edges_of(piece, node, set(outcome.table.index)), *((name, node) for name in piece.regulators)]
        kinds[node], labels[node] = PROPOSED, textwrap.fill(piece.mechanism, _LINE + 3)
        explained |= set(piece.partners)
    if unexplained := [name for name in with_verdict(outcome.table, BOUNDARY) if name not in explained]:
        kinds[_UNKNOWN], labels[_UNKNOWN] = HIDDEN, "unknown"
        edges += [(_UNKNOWN, name) for name in unexplained]
    return _Graph(kinds, edges, labels, max(len(neighbours) - _MOST_HIDDEN, 0), heads)


def _wrapped(name: str) -> str:
    """In two lines if it is long, broken at an underscore or a space where one will do."""
    if len(name) <= _LINE:
        return name
    breaks = [k for k in range(len(name) - _LINE, _LINE + 1) if name[k - 1] in "_ "] or [len(name) // 2]
    return f"{name[: breaks[-1]]}\n{name[breaks[-1] :]}"


def _edges_of(piece: Piece, node: str, species: set[str]) -> list[tuple[str, str]]:
    """In from the species that set its rates, and out to those that it makes or that it removes unasked."""
    sources = {name for reaction in piece.reactions for name in reaction.rate.symbols}
    made = {name for reaction in piece.reactions for name, change in reaction.changes.items() if change > 0}
    for each in piece.changed:
        sources |= each.factor.symbols | each.substitutes.keys() | {*piece.regulators}
        if each.changes.keys() & piece.species.keys():  # the reaction now leads into a new species, or out of one
            sources |= {name for name, change in each.changes.items() if change < 0}
            made |= {name for name, change in each.changes.items() if change > 0}
    targets = made | (set(piece.partners) - sources)
    return [(name, node) for name in sorted(sources & species)] + [(node, name) for name in sorted(targets & species)]
