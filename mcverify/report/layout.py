"""Place a directed graph in columns, so that arrows run left to right and seldom cross.

This is Sugiyama's method. The libraries that offer it need Graphviz or are no longer kept.
"""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from statistics import fmean

from scipy.optimize import isotonic_regression

Edge = tuple[str, str]
# A node, or the place where arrows from that node pass through a later column.
Slot = tuple[str, int]
Point = tuple[int, float]  # column, height of the centre
_SWEEPS = 24


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, Point]
    routes: dict[Edge, list[Point]]
    height: float


def lay_out(heights: dict[str, float], edges: list[Edge], lane_height: float) -> Layout:
    """`edges` must have no cycle. `heights` of nodes include the gap to the next node or arrow."""
    column = _assign_columns(list(heights), edges)
    paths = {
        (tail, head): [(tail, k) for k in range(column[tail], column[head])]
        + [(head, column[head])]
        for tail, head in edges
    }
    links = sorted({link for path in paths.values() for link in pairwise(path)})
    slots = dict.fromkeys([*column.items(), *(slot for link in links for slot in link)])
    columns = [[slot for slot in slots if slot[1] == k] for k in range(max(column.values()) + 1)]
    size = {(node, k): heights[node] if k == column[node] else lane_height for node, k in slots}
    y = _heights(_untangle(columns, links), links, size)
    return Layout(
        nodes={node: (k, y[node, k]) for node, k in column.items()},
        routes={edge: [(slot[1], y[slot]) for slot in path] for edge, path in paths.items()},
        height=max(y[slot] + size[slot] / 2 for slot in slots),
    )


def _assign_columns(nodes: list[str], edges: list[Edge]) -> dict[str, int]:
    tails = {node: [tail for tail, head in edges if head == node] for node in nodes}
    column: dict[str, int] = {}
    for node in TopologicalSorter(tails).static_order():
        column[node] = max((column[tail] + 1 for tail in tails[node]), default=0)
    for node in reversed(list(column)):
        heads = [head for tail, head in edges if tail == node]
        if len(heads) > len(tails[node]):  # moving it right shortens more arrows than it stretches
            column[node] = min(column[head] for head in heads) - 1
    return column


def _untangle(columns: list[list[Slot]], links: list[tuple[Slot, Slot]]) -> list[list[Slot]]:
    """Sort each column by the mean place of its neighbours, to and fro; keep the best order."""
    neighbours = _neighbours(links)
    place = {slot: (i + 0.5) / len(slots) for slots in columns for i, slot in enumerate(slots)}

    def crossings(first: Slot, second: Slot) -> int:
        """Among the links of two slots, if `first` is above `second`."""
        pairs = ((a, b) for a in neighbours[first] for b in neighbours[second])
        return sum(a[1] == b[1] and place[a] > place[b] for a, b in pairs)

    candidates = []
    for sweep in range(_SWEEPS):
        step = -1 if sweep % 2 else 1
        for slots in columns[::step]:
            pull = {
                slot: fmean(
                    [place[other] for other in neighbours[slot] if other[1] == slot[1] - step]
                    or [place[slot]]
                )
                for slot in slots
            }
            slots.sort(key=pull.__getitem__)
            for i in [*range(len(slots) - 1)] * 2:
                if crossings(slots[i], slots[i + 1]) > crossings(slots[i + 1], slots[i]):
                    slots[i], slots[i + 1] = slots[i + 1], slots[i]
            place |= {slot: (i + 0.5) / len(slots) for i, slot in enumerate(slots)}
        total = sum(crossings(*pair) for slots in columns for pair in combinations(slots, 2))
        candidates.append((total, [list(slots) for slots in columns]))
    return min(candidates)[1]


def _heights(
    columns: list[list[Slot]], links: list[tuple[Slot, Slot]], size: dict[Slot, float]
) -> dict[Slot, float]:
    """Move slots level with their neighbours, as far as order and spacing allow."""
    neighbours = _neighbours(links)
    packed: dict[Slot, float] = {}
    for slots in columns:
        top = -sum(size[slot] for slot in slots) / 2
        for slot in slots:
            packed[slot] = top + size[slot] / 2
            top += size[slot]
    y = dict(packed)
    for slots in (columns + columns[::-1]) * 4:
        wanted = [fmean([y[other] for other in neighbours[slot]] or [0]) for slot in slots]
        # Shifts from the packed places that never decrease down a column leave no overlap.
        shifts = isotonic_regression([w - packed[s] for w, s in zip(wanted, slots, strict=True)])
        y |= {slot: packed[slot] + shift for slot, shift in zip(slots, shifts.x, strict=True)}
    top = min(y[slot] - size[slot] / 2 for slot in y)
    return {slot: float(height - top) for slot, height in y.items()}


def _neighbours(links: list[tuple[Slot, Slot]]) -> dict[Slot, list[Slot]]:
    neighbours = defaultdict(list)
    for left, right in links:
        neighbours[left].append(right)
        neighbours[right].append(left)
    return neighbours
