"""The geometry of the dependency graph, in pixels, for its template."""

from dataclasses import dataclass
from itertools import pairwise

from mcverify.report.dependencies import Dependencies
from mcverify.report.layout import Point, lay_out

NODE_WIDTH = 104
_NODE_HEIGHT, _ABSENT_HEIGHT = 56, 18
_COLUMN_GAP, _ROW_GAP, _LANE, _MARGIN = 36, 8, 14, 6


@dataclass(frozen=True)
class Node:
    id: str
    x: float
    y: float
    height: float
    premises: list[int]  # places in `Graph.nodes` of all that it rests on


@dataclass(frozen=True)
class Arrow:
    tail: int
    head: int
    path: str


@dataclass(frozen=True)
class Graph:
    nodes: list[Node]
    arrows: list[Arrow]
    width: float
    height: float
    node_width: float = NODE_WIDTH


def draw_graph(ids: list[str], dependencies: Dependencies) -> Graph | None:
    """Draw `ids` and all that has an arrow; None if there is no arrow at all."""
    edges = dependencies.essential_edges()
    if not edges:
        return None
    ids = list(dict.fromkeys([*ids, *(end for edge in edges for end in edge)]))
    heights = {id_: _NODE_HEIGHT if dependencies.was_run(id_) else _ABSENT_HEIGHT for id_ in ids}
    layout = lay_out({id_: height + _ROW_GAP for id_, height in heights.items()}, edges, _LANE)
    nodes = [
        Node(
            id_,
            x=_left(layout.nodes[id_][0]),
            y=round(layout.nodes[id_][1] - heights[id_] / 2),
            height=heights[id_],
            premises=sorted(map(ids.index, dependencies.premises[id_])),
        )
        for id_ in ids
    ]
    arrows = [
        Arrow(ids.index(tail), ids.index(head), _path(route))
        for (tail, head), route in layout.routes.items()
    ]
    width = max(node.x for node in nodes) + NODE_WIDTH + _MARGIN
    return Graph(nodes, arrows, width, round(layout.height))


def _left(column: int) -> int:
    return _MARGIN + column * (NODE_WIDTH + _COLUMN_GAP)


def _path(route: list[Point]) -> str:
    """Level through each column and curved between them, so it never passes behind a node."""
    steps = [f"M{_left(route[0][0]) + NODE_WIDTH} {route[0][1]:.0f}"]
    for (_, start), (column, end) in pairwise(route):
        left = _left(column)
        middle = left - _COLUMN_GAP // 2 - 3
        steps.append(f"H{left - _COLUMN_GAP}C{middle} {start:.0f} {middle} {end:.0f}")
        steps.append(f"{left - 7} {end:.0f}H{left - 1}")
    return " ".join(steps)
