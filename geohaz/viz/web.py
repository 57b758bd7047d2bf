"""The interactive map."""

import html
import json
import math
from typing import TYPE_CHECKING

import geopandas as gpd
import jinja2
import numpy as np
import shapely
from rasterio.transform import from_bounds
from rasterio.warp import Resampling, reproject

from geohaz.errors import GeohazError, optional
from geohaz.geo import earth
from geohaz.geo.projecting import transformer
from geohaz.results.map_data import MapData
from geohaz.sources.table import outlines
from geohaz.viz import colours, readout

if TYPE_CHECKING:
    import folium

_SIDE = 1600
_SWITCH_LEGEND = """
{% macro script(this, kwargs) %}
var {{ this.get_name() }} = L.control({position: "bottomleft"});
{{ this.get_name() }}.onAdd = function (map) {
    var legends = {{ this.legends | tojson }}, box = L.DomUtil.create("div", "geohaz-legend");
    box.style.cssText = "background:#fff;padding:6px 9px;max-width:250px;font:12px sans-serif";
    box.innerHTML = legends[{{ this.first | tojson }}];
    map.on("baselayerchange", function (event) { box.innerHTML = legends[event.name]; });
    return box;
};
{{ this.get_name() }}.addTo({{ this._parent.get_name() }});
{% endmacro %}
"""
# A layer's values are runs of (how many pixels, which text), row by row in Web Mercator.
_VALUE_AT_CLICK = """
{% macro script(this, kwargs) %}
(function (map, layers, shown, corners) {
    map.on("baselayerchange", function (event) { shown = event.name; });
    map.on("click", function (event) {
        var layer = layers[shown], box = L.latLngBounds(corners), text = "No data here.";
        var first = map.project(box.getNorthWest(), 0), last = map.project(box.getSouthEast(), 0);
        var here = map.project(event.latlng, 0);
        var row = Math.floor((here.y - first.y) / (last.y - first.y) * layer.shape[0]);
        var column = Math.floor((here.x - first.x) / (last.x - first.x) * layer.shape[1]);
        if (row >= 0 && row < layer.shape[0] && column >= 0 && column < layer.shape[1]) {
            var before = row * layer.shape[1] + column, run = 0;
            for (; before >= layer.runs[run]; run += 2) before -= layer.runs[run];
            text = layer.texts[layer.runs[run + 1]];
        }
        L.popup().setLatLng(event.latlng).setContent(text).openOn(map);
    });
})({{ this._parent.get_name() }}, {{ this.layers }}, {{ this.first | tojson }}, {{ this.corners }});
{% endmacro %}
"""


def inert(text: object) -> str:
    """Text that neither a browser nor folium's templates will interpret."""
    escaped = html.escape(str(text))
    return escaped.translate({ord(mark): f"&#{ord(mark)};" for mark in "{}`$\\"})


def explore(data: MapData, first: str, tiles: str | None) -> "folium.Map":
    folium = optional("folium", "notebook")
    lon, lat = data.grid.sample_lonlat()
    lon = earth.unwrap(lon)
    if np.abs(lat).max() > 85:
        raise GeohazError("a web map ends at latitude 85; use plot()")
    south, west, north, east = lat.min(), lon.min(), lat.max(), lon.max()
    web = folium.Map(tiles=None, control_scale=True)
    web.default_js = [link for link in web.default_js if link[0] == "leaflet"]
    web.default_css = [link for link in web.default_css if link[0] == "leaflet_css"]
    if tiles:
        folium.TileLayer(tiles, control=False).add_to(web)
    corners = [[float(south), float(west)], [float(north), float(east)]]
    legend = folium.MacroElement()
    legend._template = jinja2.Template(_SWITCH_LEGEND)
    legend.legends, legend.first = {}, inert(data.layers[first].title)
    click, readings = folium.MacroElement(), {}
    click._template = jinja2.Template(_VALUE_AT_CLICK)
    for name, layer in data.layers.items():
        values = _in_mercator(data, name, (west, south, east, north))
        key, reading = colours.key_of(layer, values), readout.of_values(layer, values)
        readings[inert(layer.title)] = reading | {"texts": [*map(inert, reading["texts"])]}
        folium.raster_layers.ImageOverlay(
            key.paint(layer.classify(values)), corners, name=inert(layer.title),
            overlay=False, show=name == first, opacity=0.75,
        ).add_to(web)  # fmt: skip
        rows = "".join(
            f'<div><span style="display:inline-block;width:16px;height:11px;background:{colour}">'
            f"</span> {inert(label)}</div>"
            for colour, label in key.rows
        )
        small = inert(data.record.caveats)
        legend.legends[inert(layer.title)] = (
            f"<b>{inert(layer.title)}</b>{rows}<div>clear: no data</div><small>{small}</small>"
        )
    folium.GeoJson(
        _fault_features(data.faults(), (west + east) / 2),
        name="Faults",
        style_function=lambda _: {"color": colours.FAULT, "weight": 2},
        tooltip=folium.GeoJsonTooltip(["text"], labels=False),
    ).add_to(web)
    folium.LayerControl(collapsed=len(data.layers) > 6).add_to(web)
    click.layers = json.dumps(readings, separators=(",", ":"))
    click.first = legend.first
    click.corners = corners
    web.add_child(legend)
    web.add_child(click)
    web.fit_bounds(corners)
    return web


def _in_mercator(data: MapData, name: str, bounds: tuple[float, ...]) -> np.ndarray:
    """Leaflet stretches an image evenly in Web Mercator, so it must be sampled that way."""
    west, south, east, north = bounds
    middle = round((west + east) / 2)  # GDAL takes a meridian between 0 and 1 for 0 itself
    crs = f"+proj=webmerc +datum=WGS84 +lon_0={middle}"
    (left, right), (bottom, top) = transformer(earth.WGS84, crs).transform(
        [west, east], [south, north]
    )
    pixel = max(right - left, top - bottom) / min(_SIDE, 6 * max(data.grid.shape))
    out = np.full(
        (math.ceil((top - bottom) / pixel), math.ceil((right - left) / pixel)), np.nan, np.float32
    )
    values = data.preview(name, 2 * _SIDE)
    reproject(
        values, out, resampling=Resampling.nearest, src_nodata=np.nan, dst_nodata=np.nan,
        src_crs=data.grid.crs.to_wkt(),
        src_transform=from_bounds(*data.grid.extent, *values.shape[::-1]),
        dst_crs=crs, dst_transform=from_bounds(left, bottom, right, top, *out.shape[::-1]),
    )  # fmt: skip
    return out


def _fault_features(faults: gpd.GeoDataFrame, middle: float) -> dict[str, object]:
    def beside(xy: np.ndarray) -> np.ndarray:
        return np.column_stack([earth.beside(xy[:, 0], middle), xy[:, 1]]).round(5)

    features = []
    for i, (row, outline) in enumerate(zip(faults.to_dict("records"), outlines(faults))):
        facts = [f"M {row['mag']:.1f}"]
        if row["recur_yr"] > 0:
            facts.append(f"every {row['recur_yr']:,.0f} years")
        if row.get("p_rupture", math.nan) >= 0:
            facts.append(f"chance of rupture {row['p_rupture']:.0%}")
        line = shapely.transform(outline, beside)
        properties = {"text": f"<b>{inert(row['name'])}</b><br>{', '.join(facts)}"}
        features.append(
            {
                "type": "Feature",
                "id": i,
                "geometry": line.__geo_interface__,
                "properties": properties,
            }
        )
    return {"type": "FeatureCollection", "features": features}
