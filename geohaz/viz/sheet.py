"""A page to print: a layer or the faults, with its words, legend and locator."""

from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geohaz.results.map_data import MapData
from geohaz.viz import furniture, maps, words
from geohaz.viz.figures import literal
from geohaz.viz.layout import LEGEND_PT, LINE, Box, Layout
from geohaz.viz.scene import Scene

_LEGEND: dict[str, Any] = dict(frameon=False, alignment="left", borderpad=0, borderaxespad=0)
_LEGEND |= dict(handleheight=1.1, labelspacing=0.4)


class Sheet(NamedTuple):
    figure: Figure
    layout: Layout


def of_layer(data: MapData, name: str, scene: Scene) -> Sheet:
    ax = Figure().add_axes((0, 0, 1, 1))
    handles = maps.draw_values(data, name, scene, ax) + maps.draw_scene(scene, ax)
    heading = maps.legend_title(data.layers[name])
    return _finish(data, scene, words.of_layer(data, name), ax, handles, heading)


def of_faults(data: MapData) -> Sheet:
    scene = Scene.of_faults(data.faults(), data.grid, data.context)
    ax = Figure().add_axes((0, 0, 1, 1))
    handles = maps.draw_scene(scene, ax) + maps.draw_dips(data.faults(), data.grid, ax)
    said = words.Words(words.titled(data, "Faults"), "The faults that the map is made from.")
    return _finish(data, scene, said, ax, handles, "")


def _finish(
    data: MapData, scene: Scene, said: words.Words, ax: Axes, handles: list[Artist], heading: str
) -> Sheet:
    lines = sum(str(handle.get_label()).count("\n") + 1 for handle in handles)
    page, figure = Layout.of(scene, said, data.record, lines), ax.figure.figure
    figure.set_size_inches(page.width / 72, page.height / 72)

    def placed(box: Box) -> tuple[float, float, float, float]:
        bottom = 1 - (box.top + box.height) / page.height
        return box.left / page.width, bottom, box.width / page.width, box.height / page.height

    ax.set_position(placed(page.map))
    maps.draw_labels(scene, ax)
    furniture.locator(scene, figure.add_axes(placed(page.locator)))
    figure.legend(
        handles=handles,
        title=heading or None,
        loc="upper left",
        bbox_to_anchor=placed(page.legend),
        fontsize=LEGEND_PT,
        title_fontproperties={"size": LEGEND_PT, "weight": "bold"},
        **_LEGEND,
    )
    for texts, style, box in page.paragraphs:
        for row, text in enumerate(texts):
            baseline = box.top + style.size * (0.9 + LINE * row)
            figure.text(
                box.left / page.width, 1 - baseline / page.height, literal(text), size=style.size,
                weight=style.weight, color=style.colour,
            )  # fmt: skip
    return Sheet(figure, page)
