"""The fault layers of the five papers: their printed values, on USGS traces."""

import math
from collections.abc import Iterator
from typing import Any

import shapely

from geohaz.sources.trace import Trace
from layers.build.common import save, table
from layers.build.traces import Line, new, old, sources_1996, straight

Rows = Iterator[dict[str, Any]]

LOS_GATOS, SAN_LEANDRO = (37.18, -122.0), (37.7333, -122.1283)


def san_andreas() -> Line:
    return old("sa-cholame", "sa-parkf").then(new("San Andreas (Creeping)")).then(old("sa-1906"))


def hayward() -> Line:
    return new("Hayward (south)", "Hayward (north)")


def number(text: str) -> float | None:
    return float(text) if text else None


def murphy() -> Rows:
    main, east, calaveras = san_andreas(), hayward(), old("calaveras-s", "calav-n")
    gatos, leandro, top = main.at(*LOS_GATOS), east.at(*SAN_LEANDRO), calaveras.km - 5
    paicines, ortigalita = new("Calaveras (south, Paicines)"), new("Ortigalita (south)")
    cut = {
        "San Andreas A": main.cut(gatos + 53, 420),
        "San Andreas B": main.cut(gatos, 53),
        "San Andreas C": main.cut(gatos, -37),
        "San Andreas D": main.cut(gatos - 37, -86),
        "Hayward C": east.cut(leandro, -32),
        "Hayward D": east.cut(leandro, 49),
        "Calaveras A": calaveras.cut(top - 82, -28),
        "Calaveras B": calaveras.cut(top - 54, -28),
        "Calaveras C": calaveras.cut(top - 23, -31),
        "Calaveras D": calaveras.cut(top, -23),
        "Concord": old("concord-gv").cut(0, 24),
        "Green Valley": old("concord-gv").cut(24, 35),
        "Healdsburg": new("Rodgers Creek - Healdsburg").north(32),
        "King City": new("Reliz").cut(0, 57),
        "Paicines": paicines.north(36),
        "San Benito": paicines.cut(0, 24),
        "Ortigalita B": ortigalita.north(18),
        "Ortigalita C": ortigalita.cut(ortigalita.km - 18, -18),
        "Ortigalita D": ortigalita.cut(ortigalita.km - 36, -21),
    }
    centred_on = {
        "Browns Valley": new("Quien Sabe"),
        "Carmel": old("montbay-tul"),
        "Collayomi": old("collayomi"),
        "Greenville": old("greenville"),
        "Hayward A": new("Silver Creek"),
        "Hayward B": old("hayward-see"),
        "Las Positas": new("Las Positas"),
        "Los Altos": new("Monte Vista - Shannon"),
        "Los Gatos": new("Monte Vista - Shannon"),
        "Maacama": old("maacama-s", "maacama-cen", "maacama-n"),
        "Midway": new("Midway"),
        "Ortigalita A": new("Ortigalita (north)"),
        "Rinconada": old("rinconada"),
        "Rodgers Creek": old("rodgerscrk"),
        "San Gregorio-Hosgri": old("palocolor", "sangregorio"),
        "San Joaquin": old("grtvly09"),
        "Sargent-Berrocal": old("sargent"),
        "West Napa": old("wnapa"),
        "Zamora": new("Great Valley 3a (Dunnigan Hills)"),
        "Zayante-Vergeles": old("zayante-v"),
    }
    for row in table("murphy1992_appendix_b"):
        key = row["name"].split(" (")[0]
        place = float(row["mid_lat"]), float(row["mid_lon"]), float(row["length_km"])
        line = cut.get(key) or (
            centred_on[key].around(*place) if key in centred_on else straight(*place)
        )
        ends = [float(row[end]) for end in ("slip_min", "slip_max") if row[end]]
        slip = number(row["slip_pref"]) or (round(sum(ends) / len(ends), 4) if ends else None)
        timed = (
            {"last_event": float(row["last_event"]), "renewal": "normal", "sigma": 0.33}
            if row["last_event"]
            else {}
        )
        yield {
            "name": row["name"],
            "mag": 6.7 if key == "Hayward B" else float(row["mag"]),
            "recur_yr": number(row["repeat_yr"]),
            "slip_mmyr": slip or (0.01 if row["class"] == "C" else None),
            "dip": 90,
            "rake": {"r": 90, "n": -90, "ll": 0, "ln": 0}.get(row["sense"], 180),
            "scaling": "wesnousky86",
            **timed,
            "slip_class": row["class"],
            **line.columns,
        }


def wgcep() -> Rows:
    main, east = san_andreas(), hayward().then(new("Rodgers Creek - Healdsburg"))
    ends = [
        (36.9667, -121.7333),
        (37.2, -122.0167),
        (37.3333, -122.1833),
        (37.5667, -122.4),
        (40.2833, -124.5),
    ]
    a, b, c, d, e = (main.at(*end) for end in ends)
    # The name each is reported under, its line, its last rupture, and its place in a tree.
    segments = {
        "Southern Santa Cruz Mountains": (None, main.cut(a, b - a), 1989.8, None, "", 1),
        "Northern Santa Cruz Mountains": (
            None,
            main.cut(b, c - b),
            1906.3,
            "Peninsula",
            "two segments, ",
            0.44,
        ),
        "Mid-Peninsula": (
            "San Francisco Peninsula",
            main.cut(c, d - c),
            1906.3,
            "Peninsula",
            "two segments, ",
            0.44,
        ),
        "San Francisco Peninsula": (
            None,
            main.cut(b, d - b),
            1906.3,
            "Peninsula",
            "one segment, ",
            0.56,
        ),
        "North Coast": (None, main.cut(d, e - d), 1906.3, None, "", 1),
    }
    common = {"dip": 90, "rake": 180, "renewal": "lognormal", "sigma": 0.21}
    for row in table("wgcep1990_table_c1"):
        name, line, last, group, split, weight = segments[row["segment"]]
        stress = {"yes": ", with stress", "no": ", without stress"}.get(row["stress_effect"], "")
        yield common | {
            "name": name or row["segment"],
            "mag": float(row["mag"]),
            "recur_yr": float(row["median_yr"]),
            "sigma_p": float(row["sigma_p"]),
            "last_event": last,
            "group": group or row["segment"],
            "branch": f"{split}model {row['model']}{stress}",
            "weight": round(weight * float(row["weight"]), 6),
            "segment": row["segment"],
            **line.columns,
        }
    a, b, c = (east.at(*end) for end in [(37.5, -121.9167), SAN_LEANDRO, (38.1167, -122.4167)])
    rodgers = old("rodgerscrk")
    start = rodgers.at(38.1167, -122.4167)
    for name, line, last, slip, median, spread in (  # tables 6 and 7
        ("Southern East Bay (Hayward)", east.cut(a, b - a), 1868.8, 1.5, 167, 0.39),
        ("Northern East Bay (Hayward)", east.cut(b, c - b), 1836.4, 1.5, 167, 0.39),
        (
            "Rodgers Creek",
            rodgers.cut(start, rodgers.at(38.5, -122.75) - start),
            1808.5,
            2.0,
            222,
            0.33,
        ),
    ):
        values = {"mag": 7.0, "recur_yr": median, "slip_mmyr": 9, "slip_m": slip, "sigma_p": spread}
        yield common | {"name": name, **values, "last_event": last, "segment": name, **line.columns}


def shedlock(which: str) -> Rows:
    main, coast = san_andreas(), old("hosgri", "palocolor", "sangregorio")
    bautista = main.at(36.82, -121.51)
    northern, gregorio = main.cut(bautista + 160, 270), 140 if which == "3" else 180
    calaveras = new(
        *(f"Calaveras ({part})" for part in ("south, Paicines", "south", "center", "north"))
    )
    valley, joaquin = old("concord-gv", "huntcrk"), old("grtvly09", "grtvly08", "grtvly07")
    lines = [
        main.cut(bautista, 430),
        coast.then(northern).north(410),
        northern,
        main.cut(bautista, 160),
        main.cut(bautista, -170),
        coast.north(gregorio),
        coast.cut(coast.km - gregorio, -200),
        old("rodgerscrk").around(38.3, -122.6, 50),
        old("maacama-s", "maacama-cen", "maacama-n").cut(0, 140),
        calaveras.north(170),
        old("calaveras-s", "hayward-all").north(190),
        calaveras.north(70),
        valley.cut(20, 90),
        valley.cut(0, 20),
        old("sargent").cut(0, 20),
        old("quiensabe").around(36.85, -121.29, 20),
        old("greenville").around(37.7, -121.7, 50),
        new("Las Positas").north(14),
        new("Monte Vista - Shannon").around(37.3, -122.1, 20),
        old("hayward-see").around(37.35, -121.8, 14),
        new("Midway").north(11),
        straight(37.6, -121.8, 10),
        straight(36.9, -121.0, 24),
        old("ortigalita").around(37.0, -121.1, 60),
        joaquin.north(60),
        joaquin.cut(joaquin.km - 66, -14),
        joaquin.around(36.9, -120.8, 20),
    ]
    dipping = {
        19: (90, "SW"),
        20: (90, "NE"),
        21: (90, "SW"),
        22: (90, "NE"),
        23: (90, "NE"),
        24: (90, "NE"),
    }
    dipping |= dict.fromkeys((25, 26, 27), (-90, "NE"))
    for row in (row for row in table("shedlock1980_tables3_4") if row["table"] == which):
        n = int(row["number"])
        rake, side = dipping.get(n, (0 if row["fault"] == "Las Positas" else 180, None))
        yield {
            "name": row["fault"],
            "mfd": "gr",
            "mag": float(row["mag_max"]),
            "mag_min": float(row["mag_min"]),
            "b_value": float(row["b_value"]),
            "slip_mmyr": round(10 * float(row["seismic_slip_cm_yr"]), 4),
            "dip": 45 if side else 90,
            "dip_dir": side,
            "rake": rake,
            "bottom_km": 7.071 if side else 10,  # 10 km down dip
            "scaling": "slemmons77" if which == "3" else "abe75",
            **lines[n - 1].columns,
        }


_TRACES_1996 = """A1 sa-1906 A2 sa-peninsla A3 sa-sntacruz A4 sangregorio A5 palocolor A6 sargent
H1 hayward-s H1a hayward-see H2 hayward-n H3 rodgerscrk H4 maacama-s H5 maacama-cen H6 maacama-n
H7 garbervl-br C1 calaveras-s C2 calav-n C34 concord-gv C5 huntcrk C6 bartlettspr C7 roundvly
C8 lakemtn L01 rinconada L02 greenville L03 ortigalita L04 montbay-tul L05 wnapa L06 quiensabe
L07 montevista L08 collayomi L09 ptreyes L10 zayante-v NE01 honeylk NE02 htcmaymcarth NE03 gillem
NE04 cedarmtn NE05 surprise NE06 likely NE07 gooselk NE08 battlecrk"""
_AREAS_1996 = {  # table A-1
    "NE09": "-120 40.4, -121.5 40.4, -122.5 42.5, -120.5 42.5",
    "NE10": "-120 40.4, -121.5 40.4, -121.19 39.84, -120.815 39.65, -120.5 39.5, -119.7 40.15",
    "NE11": "-122.16 40.24, -121.865 40.37, -121.63 40.055, -121.19 39.84, -120.815 39.65, "
    "-120.7 38.395, -120.05 37.275, -120.78 38.08, -121.085 38.62, -121.13 38.84",
    "NE12": "-120.5 39.5, -119.7 40.15, -118.11 38, -119.15 38, -120.1 39",
}
_RAKES = {"RL": 180, "R-RL": 160, "R": 90, "N": -90, "N-RL": -120, "SS": 180}


def plane_1996(name: str) -> dict[str, Any]:
    """The plane of a source in the national map's file."""
    source = sources_1996()[name]
    right = Trace.of(shapely.LineString(source.lonlat)).right_azimuth
    side = round((right + 180 * (source.dip < 0)) % 360) if abs(source.dip) < 90 else None
    bottom = round(source.top_km + source.width_km * math.sin(math.radians(abs(source.dip))), 3)
    plane = {"dip": abs(source.dip), "dip_dir": side, "top_km": source.top_km, "bottom_km": bottom}
    return plane | {"rake": _RAKES[source.style], **old(name).columns}


def ncep() -> Rows:
    words = _TRACES_1996.split()
    traces = dict(zip(words[::2], words[1::2])) | {
        f"GV{i:02}": f"grtvly{i:02}" for i in range(1, 15)
    }
    north, concord = old("calav-n"), old("concord-gv")
    parts = {
        "A7": new("San Andreas (Creeping)"),
        "C2a": north.cut(north.km - 13, -15),
        "C2b": north.north(13),
    }
    parts |= {"C3": concord.cut(0, 23), "C4": concord.cut(23, 44)}
    for row in table("ncep1996_table_a1"):
        code = row["code"]
        if code in _AREAS_1996:
            corners = [[float(x) for x in pair.split()] for pair in _AREAS_1996[code].split(",")]
            plane = {"trace": "table A-1", "geometry": shapely.Polygon(corners)}
        else:
            plane = parts[code].columns if code in parts else plane_1996(traces[code])
        if row["dip"]:  # where the scan has no row, the national map's plane stands
            dip, top, width = (float(row[key]) for key in ("dip", "top_km", "width_km"))
            bottom = round(top + width * math.sin(math.radians(dip)), 3)
            rake = -160 if (row["fault_type"], dip) == ("N-RL", 90) else _RAKES[row["fault_type"]]
            plane |= {"dip": dip, "top_km": top, "bottom_km": bottom, "rake": rake}
        yield {
            "name": row["name"],
            "mag": number(row["mag"]),
            "recur_yr": number(row["effective_recurrence_yr"]) or None,
            "slip_mmyr": number(row["slip_rate_mm_yr"]),
            "creep_mmyr": number(row["slip_rate_mm_yr"]) if code == "A7" else None,
            "slip_m": number(row["slip_m"]) or None,
            "float_km": 26 if code == "C1" else None,
            "code": code,
            **plane,
        }


def borcherdt() -> Rows:
    for name, trace, mag in (("San Andreas", "sa-1906", 7.9), ("Hayward", "hayward-all", 7.1)):
        line = old(trace) if name == "San Andreas" else hayward()
        yield {
            "name": name,
            "mag": mag,
            "recur_yr": round(1 / sources_1996()[trace].rate),
            "dip": 90,
            **line.columns,
        }


def national_1996() -> Rows:
    """The benchmark's faults: those of the national map with a vertex near the Bay."""
    near = shapely.box(-123.6, 36.3, -120.7, 39.1)
    for name, source in sources_1996().items():
        if shapely.intersects_xy(near, *source.lonlat.T).any():
            yield {"name": name, "mag": source.mag, "recur_yr": 1 / source.rate, **plane_1996(name)}


def build() -> None:
    layers = {
        "faults/murphy1992": (murphy(), "Murphy (1992), appendix B"),
        "faults/wgcep1990": (wgcep(), "Working Group (1990), tables 2, 6, 7 and C-1"),
        "faults/shedlock1980": (shedlock("4"), "Shedlock, McGuire and Herd (1980), table 4"),
        "faults/shedlock1980-richter": (
            shedlock("3"),
            "Shedlock, McGuire and Herd (1980), table 3",
        ),
        "faults/ncep1996": (ncep(), "Working Group (1996), table A-1"),
        "faults/borcherdt1975": (
            borcherdt(),
            "The faults of Borcherdt, Gibbs and Lajoie (1975), with 1996 rates",
        ),
        "../benchmarks/national1996": (national_1996(), "Sources of the 1996 national hazard map"),
    }
    for name, (rows, about) in layers.items():
        save(f"{name}.geojson", rows, f"{about}, on USGS traces (public domain)")
