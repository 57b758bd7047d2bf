"""A small invented release in the layout of the USGS's nshm-conus, with one source of each type."""

import io
import json
import zipfile

import pandas as pd
import shapely

FAULT = "stable-crust/fault/MO/Bootheel"
ZONE = "stable-crust/zone/SC/Ashley"
GRID = "stable-crust/grid"
INTERFACE = "subduction/interface/Cascadia"
SLAB = "subduction/slab"


def csv(**columns):
    return pd.DataFrame(columns).round(6).to_csv(index=False)


def feature_of(shape, number, **properties):
    geometry = json.loads(shapely.to_geojson(shape))
    return {"type": "Feature", "id": number, "geometry": geometry, "properties": properties}


def release_zip(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, value in files.items():
            text = (
                value if isinstance(value, str | bytes) else json.dumps(value, ensure_ascii=False)
            )
            archive.writestr(f"nshm-conus-6.2.0/{name}", text)
    return content.getvalue()


def tree(weights):
    return [{"id": name, "weight": weight} for name, weight in weights.items()]


def valued(*pairs):
    return [{"id": f"B{n}", "weight": w, "value": value} for n, (w, value) in enumerate(pairs)]


def single(mag, **rate):
    return {"type": "SINGLE", "m": mag, **rate}


def gr(least, most, **more):
    return {"type": "GR", "b": 1.0, "mMin": least, "mMax": most, "Δm": 0.1, **more}


def _settings():
    certain = {"epistemic-tree": None, "aleatory-properties": None, "minimum-magnitude": None}
    nodes = {"grid-spacing": 0.1, "point-source-type": "FINITE"}
    nodes["focal-mech-tree"] = tree({"STRIKE_SLIP": 1.0})
    stable = nodes | {"smoothing-density": 4, "smoothing-limit": 40.0, "max-depth": 22.0}
    stable["grid-depth-map"] = {"all": {"mMin": 4.5, "mMax": 10.0, "depth-tree": valued((1, 5.0))}}
    east = {"NGA_EAST_2026": 1 / 3, "NGA_EAST_SEEDS_2026": 1 / 6}
    east |= {f"{name}_ADJUSTED": weight for name, weight in east.items()}
    west = {f"{name}_14_BASIN": 1 / 6 for name in ("ASK", "BSSA", "CB", "CY")}
    both = {"KBCG_20_CASCADIA_{}_BASIN": 0.25, "PSBAH_20_CASCADIA_{}_BASIN": 0.25}
    interface = both | {"AM_09_{}_BASIN": 0.125, "ZHAO_06_{}_BASIN": 0.125}
    interface["AG_20_CASCADIA_{}_ADJUSTED_BASIN"] = 0.25
    slab = both | {"ZHAO_06_{}_BASIN": 0.25, "AG_20_CASCADIA_{}_BASIN": 0.0825}
    slab["AG_20_CASCADIA_{}_ADJUSTED_BASIN"] = 0.1675
    return {
        "stable-crust/gmm-tree.json": tree(east),
        "stable-crust/gmm-config.json": {"max-distance": 1000.0},
        "stable-crust/fault/mfd-config.json": certain,
        "stable-crust/fault/fault-config.json": {
            "surface-spacing": 1.0,
            "rupture-scaling": "NSHM_FAULT_WC94_LENGTH",
            "rupture-floating": "NSHM",
            "dip-tree": None,
        },
        "stable-crust/zone/zone-config.json": stable
        | {"rupture-scaling": "NSHM_POINT_WC94_LENGTH"},
        f"{GRID}/grid-config.json": stable
        | {"rupture-scaling": "NSHM_SOMERVILLE", "opt-distance-bin": 5.0},
        f"{GRID}/system/gmm-tree.json": tree({k: w / 3 for k, w in east.items()} | west),
        f"{GRID}/system/gmm-config.json": {"max-distance": 300.0},
        "subduction/interface/gmm-tree.json": tree(
            {name.format("INTERFACE"): w for name, w in interface.items()}
        ),
        "subduction/interface/gmm-config.json": {"max-distance": 1000.0},
        "subduction/interface/mfd-config.json": certain,
        "subduction/interface/interface-config.json": {
            "surface-spacing": 5.0,
            "rupture-scaling": "NSHM_SUB_GEOMAT_LENGTH",
            "rupture-floating": "STRIKE_ONLY",
        },
        f"{SLAB}/gmm-tree.json": tree({name.format("SLAB"): w for name, w in slab.items()}),
        f"{SLAB}/gmm-config.json": {"max-distance": 300.0},
        f"{SLAB}/slab-config.json": nodes
        | {"rupture-scaling": "NSHM_SUB_GEOMAT_LENGTH", "max-width": 8.0},
    }


def _fault():
    """Two vertical sections along 90 W. They break as a cluster, or else together as one."""
    plane = {"upper-depth": 10.0, "lower-depth": 25.0, "dip": 90.0, "rake": 180.0}
    members = [
        {"name": "south", "id": 1, "mfd-tree": valued((0.5, single(7.0)), (0.5, single(7.5)))},
        {"name": "north", "id": 2, "mfd-tree": valued((1, single(7.2)))},
    ]
    return {
        f"{FAULT}/features/south.geojson": feature_of(
            shapely.LineString([(-90, 35.5), (-90, 36)]), 1, **plane
        ),
        f"{FAULT}/features/north.geojson": feature_of(
            shapely.LineString([(-90, 36), (-90, 36.5)]), 2, **plane
        ),
        f"{FAULT}/source-tree.json": tree({"cluster": 0.6, "whole": 0.3, "null": 0.1}),
        f"{FAULT}/rate-tree.json": valued((0.5, 0.003), (0.25, 500), (0.25, None)),
        f"{FAULT}/cluster/cluster-set.json": {"id": 3, "rupture-sets": members},
        f"{FAULT}/whole/rupture-set.json": {"id": 4, "sections": [1, 2], "mfd-tree": "large"},
        f"{FAULT}/mfd-map.json": {"large": valued((1, single(7.7)))},
        f"{FAULT}/~unused/rupture-set.json": "not even JSON",
    }


def _nodes():
    outline = shapely.box(-92.05, 33.95, -87.95, 38.05)
    grid = {"feature": 5, "spatial-pdf": "pdf.csv", "mfd-tree": valued((1, gr(4.7, 7, a=3.0)))}
    western = {"feature": 6, "mfd-tree": valued((1, {"type": "INCR", "magnitudes": [5.05]}))}
    western["grid-mfds"] = "../../../active-crust/grid/grid-data/branch-avg-grid.csv"
    slab = {"feature": 7, "spatial-pdf": "pdf.csv", "mfd-tree": valued((1, gr(5, 7.5)))}
    zone = {"rate": "nodes.csv", "strike": 0.0, "mfd-tree": valued((1, single(7.0)))}
    lon, lat = zip(*((x / 10, y / 10) for x in range(-910, -890) for y in range(345, 360)))
    return {
        f"{GRID}/features/plain.geojson": feature_of(outline, 5),
        f"{GRID}/features/edge.geojson": feature_of(shapely.box(-112.05, 30, -90, 52), 6),
        f"{GRID}/grid-data/pdf.csv": csv(lon=[*lon, -70], lat=[*lat, 45], pdf=0.002),
        f"{GRID}/ceus/rupture-sets.json": [grid],
        f"{GRID}/system/rupture-sets.json": [western],
        f"{ZONE}/zone.geojson": feature_of(shapely.box(-80.1, 32.9, -79.9, 33.1), 8, **zone),
        f"{ZONE}/nodes.csv": csv(lon=[-80], lat=[33], rate=[0.002]),
        f"{SLAB}/features/wa.geojson": feature_of(shapely.box(-125, 46, -121, 49), 7),
        f"{SLAB}/grid-data/pdf.csv": csv(lon=[-122.5, -122.4], lat=47.5, depth=[50, 53.5], pdf=0.5),
        f"{SLAB}/WA/source-group.json": [{"id": "all", "scale": 0.5}],
        f"{SLAB}/WA/all/rate-tree.json": valued((1, 2000.0)),
        f"{SLAB}/WA/all/rupture-sets.json": [slab],
    }


def _interface():
    edges = [[(-126, 44, 5), (-126, 49, 5)], [(-124, 44, 30), (-124, 49, 30)]]
    mfds = valued((0.5, single(9.0, rate=0.004)), (0.5, gr(8, 8.3, a=4.5)))
    return {
        f"{INTERFACE}/features/all.geojson": feature_of(shapely.MultiLineString(edges), 9),
        f"{INTERFACE}/rupture-set.json": {"id": 9, "mfd-tree": mfds},
    }


def _site_data():
    lon, lat = zip(*((x / 20, y / 20) for x in range(-1805, -1795) for y in range(700, 708)))
    puget = [(x / 100, y / 100) for x in range(-12240, -12220) for y in range(4755, 4770)]
    depths = {"z1p0": 0.9, "z2p5": [7 if y >= 47.6 else 3.5 for _, y in puget]}
    return {
        "site-data/margin/plain.geojson": feature_of(
            shapely.box(-90.25, 35, -89.8, 35.35), 0, spacing=0.05
        ),
        "site-data/margin/plain.csv": "# in metres\n" + csv(lon=lon, lat=lat, zsed=1200),
        "site-data/basin/puget.geojson": feature_of(
            shapely.box(-122.4, 47.55, -122.21, 47.69), 0, spacing=0.01
        ),
        "site-data/basin/puget.csv": csv(**dict(zip(("lon", "lat"), zip(*puget))), **depths),
    }


def small_release():
    """Return the files by their paths. A test may change them."""
    return _settings() | _fault() | _nodes() | _interface() | _site_data()
