"""The picture of the species tree without a root, with each branch's support for being the root."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..model.answers.rootings import Rootings
from .scene import BLUE, GREY, VERMILION, Scene, Style, Text, shown

_LEFT, _ROW, _WIDTH, _TEXT_WIDTH = 20.0, 15.0, 400.0, 560.0
_DROPPED, _REJECTED = Style(1, "#b5b5b5", 1.0), Style(2, BLUE, 1.6)


class Standing(NamedTuple):
    """A rooting's support and p-value, if it was fitted, and whether it remains."""

    support: float | None
    p_value: float | None
    remains: bool

    @property
    def style(self) -> Style:
        if self.remains:
            return Style(3, VERMILION, round(2 + 4 * (self.support or 0), 1))
        return _DROPPED if self.support is None else _REJECTED


def _legend(scene: Scene, y: float) -> float:
    x = _LEFT
    for style, words in (
        (Style(3, VERMILION, 4), "may be the root"),
        (_REJECTED, "rejected by the test"),
        (_DROPPED, "dropped as far behind"),
    ):
        scene.add(style, (x, y), (x + 20, y))
        x = scene.write(Text(x + 26, y, words, 9)) + 16
    words = (
        "A branch that was fitted has its support above it, and its p-value below. The tree is "
        "drawn without a root, and its lengths mean nothing."
    )
    return scene.paragraph(Text(_LEFT, y + 16, words, 8, GREY), _TEXT_WIDTH)


def draw_rootings(rootings: Rootings, standings: Mapping[int, Standing], sentences: Sequence[str]) -> Scene:
    """Hang the tree from an end of the first branch in `standings`, which is the best."""
    scene, base, best = Scene("Support for the root"), rootings.base, next(iter(standings))
    scene.write(Text(_LEFT, 20, scene.title, 13, bold=True))
    y = _legend(scene, scene.paragraph(Text(_LEFT, 40, " ".join(sentences), 9), _TEXT_WIDTH) + 6) + 14
    top = best if best < base.internal else rootings.other_end(best)
    order, above, stack = list[int](), {top: -1}, [top]
    while stack:
        order.append(node := stack.pop())
        below = [other for other in rootings.around(node) if other != above[node]]
        above |= dict.fromkeys(below, node)
        stack += reversed(below)
    leaves = [node for node in order if node >= base.internal]
    ys, xs = {leaf: y + _ROW * row for row, leaf in enumerate(leaves)}, {top: _LEFT}
    for node in reversed(order):
        if node not in ys:
            ends = [ys[other] for other in rootings.around(node) if other != above[node]]
            ys[node] = (min(ends) + max(ends)) / 2
    depth = {top: 0}
    for node in order[1:]:
        depth[node] = depth[above[node]] + 1
    step = min(40, max(_WIDTH / max(depth.values()), 8))
    for node in order[1:]:
        own, x = standings[rootings.between(node, above[node])], xs[above[node]]
        xs[node] = x + (step if own.support is None else max(step, 46))
        scene.add(_DROPPED, (x, ys[above[node]]), (x, ys[node]))
        scene.add(own.style, (x, ys[node]), (xs[node], ys[node]))
        if own.support is not None and own.p_value is not None:
            middle, colour = (x + xs[node]) / 2, own.style.colour
            gap = 3.2 + own.style.width / 2
            scene.write(
                Text(middle, ys[node] - gap, f"{own.support:.0%}", 6.5, colour, "middle", own.remains)
            )
            p_value = f"p = {own.p_value:.2g}" if own.p_value >= 0.001 else "p < 0.001"
            scene.write(Text(middle, ys[node] + gap, p_value, 5.5, colour, "middle"))
    for leaf in leaves:
        scene.write(Text(xs[leaf] + 6, ys[leaf], shown(base.names[leaf], 50), 9))
    scene.height = max(ys.values()) + 22
    return scene
