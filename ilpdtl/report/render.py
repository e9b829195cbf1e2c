"""Paint a scene as SVG, PNG or PDF."""

import io
import warnings
from itertools import chain

from lxml import etree

from .scene import Point, Scene

_SVG = "http://www.w3.org/2000/svg"
_DASHES = (3, 2.5)
_MOST_PIXELS, _MOST_PIXELS_A_SIDE = 60e6, 30_000
_MOST_PDF_POINTS = 14_400


def _short(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def _path(shapes: list[list[Point]]) -> str:
    """Formatted in one call, for speed."""
    pattern = "".join(["M%.1f %.1f" + " %.1f %.1f" * (len(points) - 1) for points in shapes])
    return (pattern % tuple(chain.from_iterable(chain.from_iterable(shapes)))).replace(".0", "")


def to_svg(scene: Scene) -> bytes:
    """Needs no matplotlib, which would take longer to load than most runs take."""
    width, height = _short(scene.width), _short(scene.height)
    root = etree.Element(f"{{{_SVG}}}svg", nsmap={None: _SVG})  # type: ignore[dict-item]
    root.attrib.update({"width": width, "height": height, "viewBox": f"0 0 {width} {height}", "role": "img"})
    root.attrib.update({"font-family": "DejaVu Sans,Arial,sans-serif", "stroke-linecap": "round"})

    def add(tag: str, attributes: dict[str, str], parent: etree._Element = root) -> etree._Element:
        return etree.SubElement(parent, f"{{{_SVG}}}{tag}", attributes)

    add("title", {}).text = scene.title
    add("rect", {"width": width, "height": height, "fill": "#fff"})
    for style, shapes in scene.layers():
        paint = {"fill": "none", "stroke": style.colour, "stroke-width": f"{style.width:g}"}
        if style.dashed:
            paint["stroke-dasharray"] = " ".join(map(str, _DASHES))
        add("path", {"d": _path(shapes), **(paint if style.width else {"fill": style.colour})})
    groups: dict[tuple[object, ...], etree._Element] = {}
    for text in scene.texts:
        key = text.size, text.colour, text.anchor, text.bold
        if key not in groups:
            font = {"font-size": f"{text.size:g}", "font-weight": "bold" if text.bold else "normal"}
            groups[key] = add("g", {**font, "fill": text.colour, "text-anchor": text.anchor})
        add("text", {"x": _short(text.x), "y": _short(text.baseline)}, groups[key]).text = text.text
    return etree.tostring(root, xml_declaration=True, encoding="utf-8") + b"\n"


def _with_matplotlib(scene: Scene, kind: str) -> bytes:
    from matplotlib import style as styles
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.figure import Figure

    scale = min(1, _MOST_PDF_POINTS / max(scene.width, scene.height))
    width, height = scene.width * scale / 72, scene.height * scale / 72
    dpi = min(200, (_MOST_PIXELS / (width * height)) ** 0.5, _MOST_PIXELS_A_SIDE / max(width, height))
    file = io.BytesIO()
    with (
        styles.context(["default", {"pdf.fonttype": 42, "lines.scale_dashes": False}]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), facecolor="white")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
        axes.set_axis_off()
        for style, shapes in scene.layers():
            if style.width:
                dashes = (0, tuple(scale * part for part in _DASHES)) if style.dashed else "solid"
                lines = LineCollection(
                    shapes, colors=style.colour, linewidths=style.width * scale, zorder=style.layer
                )
                lines.set(capstyle="round", snap=False, linestyle=dashes)
                axes.add_collection(lines)
            else:
                axes.add_collection(
                    PolyCollection(shapes, facecolors=style.colour, linewidths=0, zorder=style.layer)
                )
        for text in scene.texts:
            axes.text(
                text.x,
                text.baseline,
                text.text,
                size=max(text.size * scale, 1),
                color=text.colour,
                weight="bold" if text.bold else "normal",
                ha={"start": "left", "middle": "center", "end": "right"}[text.anchor],
                parse_math=False,
                zorder=100,
            )
        figure.savefig(file, format=kind, dpi=dpi, metadata={"CreationDate": None} if kind == "pdf" else None)
    return file.getvalue()


def render(scene: Scene, kind: str) -> bytes:
    return to_svg(scene) if kind == "svg" else _with_matplotlib(scene, kind)
