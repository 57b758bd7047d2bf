"""The official maps, from stand-ins of their documented sizes, codes and faults on loopback."""

import hashlib
import json
import tomllib
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import h5py
import numpy as np
import pandas as pd
import pytest
from cases import HAYWARD, NAME, b, chance, raster, sample, strips
from stand_ins import zipped

import geohaz
from geohaz import GeohazError, GeohazWarning

BOX = (-122.6, 37.4, -121.9, 38.1)
CGS_CODES = """C Ca D E E-Ep Ec Ep gb gr gr-m grCz grCz? grMz grMz? grpC grpC? grPz J J? K K? KJf
KJfm KJfs Kl Kl? Ku Ku-Ep Ku? ls M m M? M+KJfs Mc mv Mzv O Oc Oc? P pC pCc Pm Pz Pzv Q Qg Qls Qoa
QPc Qrv Qrvp Qs Qv Qv? Qvp Qvp? sch SO Tc Ti TK Tr Tv Tvp um""".split()  # noqa: SIM905


def true_vs30(lon, lat):
    """It differs from each pixel of 3 seconds to the next. The sea lies west of 122.55 W."""
    pixel = np.floor(np.asarray(lon) * 1200) * 7 + np.floor(np.asarray(lat) * 1200) * 13
    return np.where(np.asarray(lon) < -122.55, -9999, 200 + pixel % 500).astype("float32")


def image_service(folder, most_pixels=1000, change=lambda values, box: (values, box)):
    def answer(path):
        asked = {key: value[0] for key, value in parse_qs(urlsplit(path).query).items()}
        assert (asked["bboxSR"], asked["format"], asked["f"]) == ("4326", "tiff", "image")
        west, south, east, north = box = [float(edge) for edge in asked["bbox"].split(",")]
        cols, rows = map(int, asked["size"].split(","))
        if max(cols, rows) > most_pixels:
            return 200, json.dumps({"error": {"code": 400, "message": "Too large"}}).encode()
        lon = west + (np.arange(cols) + 0.5) / cols * (east - west)
        lat = north - (np.arange(rows) + 0.5) / rows * (north - south)
        values, box = change(true_vs30(*np.meshgrid(lon, lat)), box)
        return 200, raster(folder / "piece.tif", values, box).read_bytes()

    return answer


def on_vs30(sites, vs30):
    return chance(HAYWARD, pd.DataFrame({"lon": sites[:, 0], "lat": sites[:, 1], "vs30": vs30}))


def test_california_comes_in_pieces_once_and_is_the_same_for_any_extent(publisher, cli, tmp_path):
    publisher.answer = image_service(tmp_path)
    HAYWARD.to_file("f.gpkg")
    options = {"vs30": "california", "exceed": "0.2g", "cell": "1km"}
    run = cli(
        "map",
        "--faults",
        "f.gpkg",
        "--vs30",
        "California",
        "--exceed",
        "0.2g",
        "--cell",
        "1km",
        "--bounds",
        *BOX,
    )
    assert "Fetching california (13 MB)" in run.stderr and len(publisher.asked) == 9
    publisher.answer = lambda _: (500, b"")
    wide, narrow = (
        geohaz.open_map("geohaz-out"),
        geohaz.hazard_map(HAYWARD, **options, bounds=(-122.1, 37.45, -121.95, 37.6)),
    )
    places = np.array([(-122.05, 37.49), (-121.98, 37.55)])
    np.testing.assert_allclose(sample(narrow, NAME, places), sample(wide, NAME, places), rtol=0.01)
    assert np.isnan(sample(wide, NAME, [(-122.58, 37.7)])[0])

    sites = np.random.default_rng(1).uniform((-122.5, 37.4), BOX[2:], (30, 2))
    table = geohaz.hazard_at(sites, HAYWARD, vs30="california", exceed="0.2g")
    np.testing.assert_allclose(table[NAME], on_vs30(sites, true_vs30(*sites.T)), rtol=1e-6)
    assert len(publisher.asked) == 9
    assert all("Map Sheet 48" in " ".join(c) for c in (table.attrs["caveats"], wide.caveats))
    record = tomllib.loads(Path("geohaz-out/run.toml").read_text())
    assert record["vs30"].lower() == "california"
    for piece in publisher.cache.glob("*/*.tif"):
        assert record["run"]["inputs"][str(piece)].endswith(
            hashlib.sha256(piece.read_bytes()).hexdigest()
        )


def test_california_is_not_fetched_for_another_state(publisher):
    with pytest.raises(GeohazError, match="outside California; give --vs30 usgs-mosaic"):
        geohaz.hazard_map(HAYWARD, vs30="california", place="Salt Lake City")
    assert not publisher.asked


def test_california_beforehand(publisher, cli, tmp_path):
    publisher.answer = image_service(tmp_path)
    assert "say where" in cli("download", "california", status=2).stderr
    cli("download", "california", "--place", "Piedmont, CA")
    publisher.answer = lambda _: (500, b"")
    assert geohaz.hazard_map(HAYWARD, vs30="california", place="Piedmont, CA", cell="500m")
    listed = cli("download", "--list").stdout
    assert (
        "1.4 MB in 1 pieces" in listed and listed.count("not fetched") == 7 and "610 MB" in listed
    )


@pytest.mark.parametrize(
    "service, cause",
    [
        ({"most_pixels": 100}, "the service's error: Too large"),
        ({"change": lambda values, box: (values[:300], box)}, "changed layout"),
        ({"change": lambda values, box: (values.astype("uint8"), box)}, "changed layout"),
        ({"change": lambda values, box: (values, np.add(box, 0.01))}, "not of the place"),
        ({"change": lambda values, box: (values / 1000, box)}, "not Vs30 in m/s"),
    ],
)
def test_a_faulty_service_leaves_nothing(publisher, tmp_path, service, cause):
    publisher.answer = image_service(tmp_path, **service)
    with pytest.raises(GeohazError, match=f"{cause}.*doi.org.*--vs30 FILE"):
        chance(HAYWARD, [(-122.2, 37.8)], vs30="california")
    assert not list(publisher.cache.iterdir())


def global_grid(path, rows=16_801):
    """Of the real size, and rising from the south. All is water but one square degree."""
    with h5py.File(path, "w") as file:
        for name, values, unit in (
            ("lon", np.linspace(-180, 180, 43_201), "degrees_east"),
            ("lat", -56 + np.arange(rows) / 120, "degrees_north"),
        ):
            file[name] = values
            file[name].make_scale(name)
            file[name].attrs["units"] = np.bytes_(unit)
        z = file.create_dataset("z", (rows, 43_201), "f4", chunks=(128, 128), fillvalue=600)
        z.dims[0].attach_scale(file["lat"]), z.dims[1].attach_scale(file["lon"])
        z[56 * 120 : 57 * 120, 180 * 120 : 181 * 120] = 200 + np.arange(120)[:, None] + 0.5
    return path


def test_the_global_map_is_read_by_window_with_its_water_masked(publisher, tmp_path):
    content = global_grid(tmp_path / "global_vs30.grd").read_bytes()
    publisher.answer = lambda _: (200, content)
    sites = np.array([(0.25, 0.1), (0.25, 0.2), (0.25, -0.1)])
    expected = [chance(b(), sites[i], vs30=vs30)[0] for i, vs30 in enumerate((212.5, 224.5))]
    for given in ("usgs-global", "usgs-global", tmp_path / "global_vs30.grd"):
        np.testing.assert_allclose(chance(b(), sites, vs30=given), [*expected, np.nan], rtol=1e-6)
    result = geohaz.hazard_map(
        b(), vs30="usgs-global", exceed="0.2g", cell="2km", out=tmp_path / "m"
    )
    assert np.isnan(sample(result, NAME, sites)).tolist() == [False, False, True]
    assert "USGS global Vs30" in result.caveats[-1] and len(publisher.asked) == 1
    assert "global_vs30.grd" in (tmp_path / "m/run.toml").read_text()


def test_a_global_map_that_is_short_or_changed(publisher, tmp_path):
    whole = global_grid(tmp_path / "a.grd").read_bytes()
    other = global_grid(tmp_path / "b.grd", rows=9000).read_bytes()
    for content, cause in ((whole[:-9000], "not a whole NetCDF"), (other, "changed layout")):
        publisher.answer = lambda _, content=content: (200, content)
        with pytest.raises(GeohazError, match=cause):
            geohaz.download("usgs-global")
        assert not list(publisher.cache.iterdir())


def test_every_code_of_the_states_map(publisher, tmp_path):
    frame, middles = strips("PTYPE", [*CGS_CODES, "water"], 4326)
    content = zipped({"shapefiles/GMC_geo_poly": frame.to_crs(3310)})
    publisher.answer = lambda _: (200, content)
    found = dict(zip(frame["PTYPE"], chance(HAYWARD, middles, geology="cgs2010")))
    assert (
        len(CGS_CODES) == 67 and np.isnan(found.pop("water")) and all(p > 0 for p in found.values())
    )
    for code, vs30 in {"M?": 480, "M": 480, "m": 730, "Q": 280, "grMz?": 710, "Ku-Ep": 480}.items():
        assert found[code] == pytest.approx(on_vs30(middles[[CGS_CODES.index(code)]], vs30)[0])


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_wentworths_map_is_on_nad27_and_names_its_blank_units(publisher, cli, tmp_path):
    frame, middles = strips("AGELITH", ["H-wm", "mz-gr", None, None, None, "zz"])
    names = pd.DataFrame(
        {"NPTYPE": [3, 4, 5], "GEOLUNIT": ["Artificial fill", "Water", "Odd rock"]}
    )
    content = zipped(
        {
            "of97-744-shapefiles/of97-744_3d Folder/mtlpys": frame.assign(
                NPTYPE=[1, 2, 3, 4, 5, -1]
            ),
            "of97-744-shapefiles/units": names,
        },
    )
    publisher.answer = lambda _: (200, content)
    cli("download", "wentworth1997", "--url", f"{publisher.url}/mirror.zip")
    (tmp_path / "mine.zip").write_bytes(content)
    # Here NAD27 longitudes lie 93 m, or 0.00106 degrees, to the east of WGS84's.
    sites = np.vstack([middles + (shift - 0.00106, 0) for shift in (-0.0008, 0.0008)])
    expected = on_vs30(sites, [150, 710, 150, np.nan, np.nan, np.nan] * 2)
    for geology in ("wentworth1997", tmp_path / "mine.zip"):
        with pytest.warns(GeohazWarning, match="no rock type for Odd rock"):
            np.testing.assert_allclose(chance(HAYWARD, sites, geology=geology), expected, rtol=1e-6)
    assert publisher.asked == ["/mirror.zip"]


def test_a_failed_download_is_tried_again_and_leaves_nothing(publisher, cli, tmp_path):
    frame, _ = strips("PTYPE", ["Q"], 4326)
    content = zipped({"GMC_geo_poly": frame})
    changed = zipped({"GMC_geo_poly": frame.rename(columns={"PTYPE": "ROCK"})})
    for answer, cause, tries in (
        ((200, content[:500], len(content)), "cut off", 3),
        ((200, b"<html>Moved</html>"), "error page", 3),
        ((200, changed), "no column PTYPE", 3),
        ((200, zipped({"other": frame})), "does not hold GMC_geo_poly.shp", 3),
        ((404, b""), "HTTP 404", 1),
    ):
        publisher.answer, publisher.asked[:] = lambda _, answer=answer: answer, []
        message = cli("download", "cgs2010", status=2).stderr
        assert cause in message and "conservation.ca.gov" in message and "--geology FILE" in message
        assert len(publisher.asked) == tries and not list(publisher.cache.iterdir())
    answers = iter([(503, b""), (200, content[:9], 99), (200, content)])
    publisher.answer = lambda _: next(answers)
    assert geohaz.download("cgs2010").read_bytes() == content


def test_check_says_which_addresses_answer(publisher, cli, tmp_path):
    def answer(path):
        if "exportImage" in path:
            return image_service(tmp_path)(path)
        return (
            (200, b"PK\3\4")
            if "of97" in path
            else (200, b"<html>")
            if "grd" in path
            else (404, b"")
        )

    publisher.answer = answer
    assert cli("download", "--check", status=2).stdout.splitlines() == [
        "california: answers",
        "usgs-mosaic: does not answer (HTTP 404)",
        "usgs-global: does not answer (it gives an error page)",
        "wentworth1997: answers",
        "cgs2010: does not answer (HTTP 404)",
        "witter2006: does not answer (HTTP 404)",
        "census: does not answer (HTTP 404)",
        "nshm-conus: does not answer (HTTP 404)",
    ]
    assert not publisher.cache.exists()


@pytest.mark.parametrize(
    "run, option",
    [
        (lambda: geohaz.hazard_map(cell="10km").caveats, "--vs30 california"),
        (
            lambda: geohaz.hazard_at((0.2, 0.1), b(), vs30=760).attrs["caveats"],
            "--vs30 usgs-mosaic",
        ),
        (lambda: geohaz.intensity(cell="10km").caveats, "--geology wentworth1997"),
    ],
)
def test_a_stand_in_for_the_ground_names_the_real_thing(run, option):
    assert option in run()[-1]
