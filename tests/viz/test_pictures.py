"""Printed pages, web tiles, and the words on them."""

import io
import itertools
import re
import socket

import numpy as np
import pytest
import shapely
from cases import NAME, NEAR, b, polygons
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from PIL import Image
from pypdf import PdfReader
from serving import serving

import geohaz
from geohaz import GeohazWarning
from geohaz.viz import colours, sheet
from geohaz.viz.scene import Scene

LOS_ANGELES = {"bounds": (-118.7, 33.7, -118.1, 34.3), "cell": "2km", "exceed": "mmi8"}
INGLEWOOD = b(
    name="Newport-Inglewood (main)",
    geometry=shapely.LineString([(-118.4, 34), (-118.1, 33.75)]),
    dip=90,
)


def colour_at(ax, result, lon, lat):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    at = polygons("a", [(0, shapely.Point(lon, lat))]).to_crs(result.crs).geometry[0]
    x, y = ax.transData.transform((at.x, at.y))
    return np.asarray(canvas.buffer_rgba())[-round(y), round(x), :3] / 255


def test_the_pdf_is_a_page_of_real_text(tmp_path):
    title = "$5 <b>Plan</b> [% 1+1 %]"
    geohaz.hazard_map(INGLEWOOD, **LOS_ANGELES, title=title, out=tmp_path / "la")
    (page,) = PdfReader(tmp_path / "la/probability_mmi8.pdf").pages
    assert sorted(page.mediabox[2:]) == [612, 792]
    text = " ".join(page.extract_text().split())
    for words in (title, "Los Angeles", "Newport-Inglewood fault", "1 to 20%", " km", " mi "):
        assert words in text
    assert re.search(
        r"has an? [\d.]+% chance of severe shaking \(intensity VIII\) in 50 years", text
    )
    assert "On rock" in text and "GeoNames" in text


def test_the_sea_is_blue_where_the_map_has_values():
    result = geohaz.hazard_map(INGLEWOOD, **LOS_ANGELES)
    ax = result.plot()
    assert not np.isnan(result["probability_mmi8"]).any()
    np.testing.assert_allclose(
        colour_at(ax, result, -118.6, 33.85), to_rgb(colours.WATER), atol=0.01
    )
    red, _, blue = colour_at(ax, result, -118.66, 34.27)
    assert red > blue


def test_no_label_touches_another_or_leaves_the_page(bay_folder):
    data = geohaz.open_map(bay_folder)._data
    scene = Scene.of_map(data)
    figure, layout = sheet.of_layer(data, "probability_pgv_40cms", scene)
    labels = scene.labels(layout.map.width)
    assert {"San Francisco", "Oakland", "San Jose", "San Andreas", "Hayward"} <= {
        label.text for label in labels
    }
    for one, other in itertools.combinations(labels, 2):
        assert not one.box.intersects(other.box), (one.text, other.text)
    FigureCanvasAgg(figure).draw()
    for text in (*figure.texts, *figure.legends):
        box = text.get_window_extent()
        assert box.x1 < figure.bbox.x1 - 20 and box.y0 > 20, text


def test_an_overlay_is_drawn_and_kept_with_the_folder(tmp_path):
    street = polygons("a", [(0, shapely.LineString([(-0.2, 0.2), (0.7, 0.2)]))])
    street.to_crs(3857).to_file(tmp_path / "streets.gpkg")
    geohaz.hazard_map(b(), **NEAR, overlay=tmp_path / "streets.gpkg", out=tmp_path / "m")
    (tmp_path / "streets.gpkg").unlink()
    result = geohaz.open_map(tmp_path / "m")
    drawn = [
        c
        for c in result.plot().collections
        if tuple(c.get_color()[0][:3]) == to_rgb(colours.OVERLAY)
    ]
    np.testing.assert_allclose(
        drawn[0].get_segments()[0][[0, -1]], street.to_crs(result.crs).get_coordinates(), atol=1
    )


def test_web_tiles_lie_in_their_place_with_their_credit(cli, tmp_path):
    def tile(path):
        zoom, x, _ = map(int, re.findall(r"\d+", path))
        buffer = io.BytesIO()
        Image.new("RGB", (256, 256), "lime" if x >= 2 ** (zoom - 1) else "blue").save(buffer, "png")
        return 200, buffer.getvalue()

    b().to_file("b.gpkg")
    with serving(tile) as server:
        address = f"{server.url}/{{z}}/{{x}}/{{y}}.png"
        result = geohaz.hazard_map(b(), **NEAR, basemap=address)
        ax = result.plot()
        west, east = (colour_at(ax, result, lon, -0.35) for lon in (-0.02, 0.02))
        assert west[2] > east[2] + 0.15 and east[1] > west[1] + 0.15
        cli("map", "--faults", "b.gpkg", "--cell", "5km", "--basemap", address, "--out", "m")
        asked = len(server.asked)
        cli("report", "m")
        assert len(server.asked) == asked
    text = PdfReader(next((tmp_path / "m").glob("*.pdf"))).pages[0].extract_text()
    assert "tiles from 127.0.0.1" in " ".join(text.split())


def test_a_failed_base_map_loses_no_map(tmp_path):
    with serving(lambda _: (500, b"")) as server, pytest.warns(GeohazWarning, match="go without"):
        geohaz.hazard_map(b(), **NEAR, basemap=server.url + "/{z}/{x}/{y}", out=tmp_path / "m")
    assert imread(tmp_path / f"m/{NAME}.png").shape[0] > 1000


def test_basemap_needs_no_value(cli, monkeypatch):
    asked = []
    monkeypatch.setattr(
        "geohaz.io.read.remote.web_tiles.fetch", lambda name, view: asked.append(name)
    )
    cli("intensity", "--basemap", "--cell", "5km")
    assert asked == ["OpenStreetMap.Mapnik"]


def test_a_map_and_its_report_use_no_network(tmp_path, monkeypatch):
    tried = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: tried.append(address))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address: tried.append(address))
    result = geohaz.hazard_map(INGLEWOOD, place="Inglewood", cell="500m", out=tmp_path / "m")
    geohaz.report(result, out=tmp_path / "r")
    assert tried == []


@pytest.mark.parametrize(
    "bounds, crs",
    [((178, -19, -178, -16), None), ((178, -19, -178, -16), 4326), ((-60, 82, 60, 89), None)],
    ids=["Fiji", "Fiji in degrees", "near the pole"],
)
def test_a_page_anywhere(tmp_path, bounds, crs):
    west, south = bounds[:2]
    line = shapely.LineString([(west + 0.5, south + 1), (west + 1, south + 1.2)])
    cell = "0.05deg" if crs else "20km"
    geohaz.hazard_map(
        b(geometry=line, dip=90),
        bounds=bounds,
        cell=cell,
        crs=crs,
        exceed="0.2g",
        out=tmp_path / "m",
    )
    pixels = imread(tmp_path / f"m/{NAME}.png")[..., :3]
    assert (pixels[..., 2] - pixels[..., 0] > 0.1).mean() > 0.01  # some water


@pytest.mark.parametrize("town, opacity", [("Tromsø", 0.55), ("Nice, FR", 0.9)])
def test_the_sea_is_thin_over_a_town_whose_island_the_shore_lacks(town, opacity):
    result = geohaz.hazard_map(b(), place=town, cell="1km", exceed="0.2g")
    assert Scene.of_map(result._data).waters[0][1] == opacity


def test_the_outline_of_gridded_seismicity_is_not_drawn_as_a_fault():
    west = {"bounds": (-112, 33, -103, 40), "cell": "100km", "allow_incomplete": True}
    scene = Scene.of_map(geohaz.hazard_map(preset="usgs2023", exceed="0.1g", **west)._data)
    assert set(scene.faults) == {"fault"}
    assert not [wish for wish in scene.named if "seismicity" in wish.text]
