"""Both trees face to face, with a line from each gene to its species, turned so that few lines cross."""

from collections.abc import Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from ..model.history import History
from .picture import mark
from .scene import BLUE, GREY, INK, Scene, Style, Text, shown, text_width
from .words import in_words

_ROW, _TOP, _GAP, _DEPTH = 11.0, 84.0, 150.0, 170.0
_LINK = Style(1, "#999999", 0.7)
_MOST_STARTS, _WORK_OF_THE_STARTS = 40, 10_000
Children = list[list[int]]


def _leaves(children: Children) -> list[int]:
    found, stack = [], [0]
    while stack:
        found += [] if children[stack[-1]] else [stack[-1]]
        stack += reversed(children[stack.pop()])
    return found


def _turn(children: Children, links: Sequence[tuple[int, int]], other: Children) -> int:
    """Order each node's children as is best beside the other tree, and give the number of crossings.

    Each link is a leaf of this tree and one of the other. Parents must come before their children.
    """
    row = {leaf: place for place, leaf in enumerate(_leaves(other))}
    ends: list[list[int]] = [[] for _ in children]
    for leaf, partner in links:
        ends[leaf].append(row[partner])
    below: dict[int, NDArray[np.int64]] = {}
    crossings = 0
    for node in reversed(range(len(children))):
        if not children[node]:
            below[node] = np.sort(np.array(ends[node], np.int64))
            continue
        upper, lower = (below.pop(child) for child in children[node])
        now, turned = int(np.searchsorted(lower, upper).sum()), int(np.searchsorted(upper, lower).sum())
        if turned < now:
            children[node].reverse()
        below[node], crossings = (
            np.sort(np.concatenate([upper, lower]), kind="stable"),
            crossings + min(now, turned),
        )
    return crossings


def untangled(
    one: Children, other: Children, links: Sequence[tuple[int, int]]
) -> tuple[int, Children, Children]:
    """Order both trees so that few links cross.

    Each tree is turned to the other in turn, from several starts. The fewest crossings are not assured.
    """
    random, back, found = Random(0), [(b, a) for a, b in links], []
    for start in range(max(1, min(_MOST_STARTS, _WORK_OF_THE_STARTS // (len(one) + len(other))))):
        a, b = ([below[:: random.choice((1, -1)) if start else 1] for below in tree] for tree in (one, other))
        before, crossings = -1, _turn(b, back, a)
        while crossings != before and crossings:
            _turn(a, links, b)
            before, crossings = crossings, _turn(b, back, a)
        found.append((crossings, a, b))
        if not crossings:
            break
    return min(found, key=lambda result: result[0])


def _draw_tree(
    scene: Scene, children: Children, tips: float, side: int, height: float, style: Style
) -> list[tuple[float, float]]:
    """The root lies on the `side` of the tips. Gives each node's place."""
    leaves, ys, levels = _leaves(children), [0.0] * len(children), [0] * len(children)
    for row, leaf in enumerate(leaves):
        ys[leaf] = _TOP + height * (row + 0.5) / len(leaves)
    for node in reversed(range(len(children))):
        if below := children[node]:
            ys[node], levels[node] = (
                (ys[below[0]] + ys[below[1]]) / 2,
                1 + max(levels[child] for child in below),
            )
    xs = [tips + side * _DEPTH * level / (levels[0] + 1) for level in levels]
    scene.add(style, (tips + side * _DEPTH, ys[0]), (xs[0], ys[0]))
    for node, below in enumerate(children):
        for child in below:
            scene.add(style, (xs[node], ys[node]), (xs[node], ys[child]), (xs[child], ys[child]))
    return list(zip(xs, ys, strict=True))


def draw_tanglegram(history: History, title: str) -> Scene:
    species, events, kept, ends = history.species, history.events, history.surviving(), history.gene_nodes()
    nodes = sorted(set(ends))
    number = {event: place for place, event in enumerate(nodes)}
    links = [(events[event].branch, number[event]) for event in nodes if not kept[event]]
    crossings, hosts, genes = untangled(
        [list(species.children(node)) for node in range(len(species.names))],
        [[number[ends[child]] for child in kept[event]] for event in nodes],
        links,
    )
    scene, height = Scene(shown(title)), _ROW * max(len(species.leaves), len(links), 3)
    left = {leaf: shown(species.names[leaf]) for leaf in species.leaves}
    right = {gene: shown(events[nodes[gene]].name) for _, gene in links}
    widths = [max(text_width(name, 8) for name in names.values()) + 6 for names in (left, right)]
    start, linked = 16 + _DEPTH + widths[0], {leaf for leaf, _ in links}
    on_hosts = _draw_tree(scene, hosts, 16 + _DEPTH, -1, height, Style(2, INK, 1.1))
    on_genes = _draw_tree(scene, genes, start + _GAP + widths[1], 1, height, Style(2, BLUE, 1.1))
    for leaf, name in left.items():
        end = scene.write(Text(on_hosts[leaf][0] + 3, on_hosts[leaf][1], name, 8))
        if leaf in linked:
            scene.add(_LINK, (min(end + 2, start), on_hosts[leaf][1]), (start, on_hosts[leaf][1]))
    for leaf, gene in links:
        (x, y), name = on_genes[gene], right[gene]
        scene.write(Text(x - 3, y, name, 8, BLUE, "end"))
        scene.add(_LINK, (start, on_hosts[leaf][1]), (start + _GAP, y), (x - 5 - text_width(name, 8), y))
    for event, place in zip(nodes, on_genes, strict=True):
        mark(scene, events[event].kind, *place)
    scene.write(Text(16, 18, scene.title, 13, bold=True))
    scene.write(
        Text(16, 36, f"Crossings: {crossings:,}. They are no count of events; the marks are.", 9, GREY)
    )
    x, right_edge = 20.0, start + _GAP + widths[1] + _DEPTH
    for kind in ("speciation", "duplication", "transfer"):
        mark(scene, kind, x, 52)
        x = scene.write(Text(x + 7, 52, in_words(kind, history.of_hosts), 8)) + 14
    scene.write(Text(16, _TOP - 10, in_words("Species tree", history.of_hosts), 10, bold=True))
    scene.write(Text(right_edge, _TOP - 10, in_words("Gene tree", history.of_hosts), 10, BLUE, "end", True))
    scene.height = _TOP + height + 14
    return scene
