"""On a user's own computer: their settings, their libraries and their office's network."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import shapely
import trustme
from cases import NAME, NEAR, b, chance, contents, polygons
from serving import serving
from stand_ins import tiff, zipped

import geohaz
from geohaz import GeohazError
from geohaz.geo.geometry import parts_and_owners, parts_of, rings_of
from geohaz.io import moving
from geohaz.io.read.remote import official
from geohaz.runs import at_sites

DARK_AND_TEX = (
    "text.usetex: True\ntext.color: white\nfigure.facecolor: black\nsavefig.facecolor: black\n"
    "font.family: serif\nfont.size: 19\nsavefig.bbox: tight\naxes.formatter.use_locale: True\n"
    "image.origin: lower\npdf.fonttype: 42\npath.sketch: (1, 100, 2)\n"
)
# It draws every kind of picture, and prints the settings that it finds changed.
EVERY_OUTPUT = """
import csv, gc, json, locale, logging, os, ssl, sys, warnings
locale.setlocale(locale.LC_ALL, "")
import numpy, pandas, pyproj.network
def settings():
    drawing = sys.modules["matplotlib"].rcParams.copy() if "matplotlib" in sys.modules else {}
    return {
        "csv": csv.field_size_limit(), "gc": gc.isenabled(), "environment": dict(os.environ),
        "locale": locale.setlocale(locale.LC_ALL), "numpy": numpy.geterr(), "ssl": ssl.SSLContext,
        "log": (logging.root.level, logging.root.handlers[:], logging.getLogger("geohaz").level),
        "proj": pyproj.network.is_network_enabled(), "folder": os.getcwd(),
        "drawing": {key: repr(value) for key, value in dict.items(drawing)},
    }
first = settings()
import geohaz, geohaz.viz, matplotlib
before = first | {"drawing": settings()["drawing"]}
from geohaz.cli.main import app
for words in (
    "city Piedmont,CA --preset ncep1996 --offline --cell 400m --assets s.csv --out city",
    "report city --out short",
    "sites s.csv --preset ncep1996 --curves --out sites/s.csv",
):
    app(words.split(), standalone_mode=False)
print(json.dumps([key for key, value in settings().items() if value != before[key]]))
"""


def outputs_under(folder, **environment):
    folder.mkdir(exist_ok=True)
    (folder / "s.csv").write_text("name,lon,lat\nÉcole 龙,-122.232,37.823\n", "utf-8")
    done = subprocess.run(
        [sys.executable, "-W", "error::EncodingWarning:geohaz", "-c", EVERY_OUTPUT],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])} | environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    kept = (".png", ".pdf", ".html", ".qml", ".csv", ".shp", ".txt")
    files = {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in folder.rglob("*")
        if path.suffix in kept
    }
    return files, json.loads(done.stdout.splitlines()[-1])


@pytest.mark.slow
def test_the_users_settings_change_no_output_and_are_left_as_they_were(tmp_path):
    (tmp_path / "odd").mkdir()
    (tmp_path / "odd" / "matplotlibrc").write_text(DARK_AND_TEX, "utf-8")
    if not shutil.which("localedef") or not Path("/usr/share/i18n/locales/de_DE").exists():
        pytest.skip("no German locale can be made (Debian: locales)")
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    odd = {"MPLBACKEND": "module://not_installed.backend", "PROJ_NETWORK": "ON"}
    odd |= {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE", "PROJ_NETWORK_ENDPOINT": "none://"}
    odd |= dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(tmp_path / "gone"))
    usual, unusual = outputs_under(tmp_path / "usual"), outputs_under(tmp_path / "odd", **odd)
    assert len(usual[0]) > 40 and usual == unusual and usual[1] == []


def test_a_notebooks_backend_that_is_not_installed_here(tmp_path):
    code = "import geohaz.io.write.folder, os; print(os.environ['MPLBACKEND'])"
    environment = os.environ | {"MPLBACKEND": "not_installed"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert done.stdout.strip() == b"not_installed", done.stderr


def test_a_dark_style_with_latex_gives_the_same_page(tmp_path):
    (tmp_path / "rc").write_text(DARK_AND_TEX, "utf-8")
    usual = geohaz.hazard_map(b(), **NEAR)._repr_png_()
    with matplotlib.rc_context(fname=tmp_path / "rc"):
        assert geohaz.hazard_map(b(), **NEAR)._repr_png_() == usual
        assert matplotlib.rcParams["text.usetex"]


def test_read_only_geometries_are_taken_apart():
    shapes = np.array([shapely.multipolygons([shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)])])
    shapes.flags.writeable = False
    assert len(rings_of(parts_of(shapes))) == 2 and parts_and_owners(shapes)[1].tolist() == [0, 0]


def test_a_librarys_warning_is_not_shown_as_a_caveat(cli, monkeypatch):
    def read_points(*arguments, usual=at_sites.read_points):
        warnings.warn("Dataset has no geotransform", UserWarning, stacklevel=1)
        return usual(*arguments)

    monkeypatch.setattr(at_sites, "read_points", read_points)
    run = cli("sites", "Berkeley, CA", "--preset", "ncep1996", "--z25-km", 2)
    assert "geotransform" not in run.output and "warning: --z25-km has no effect" in run.stderr


def test_proj_fetches_no_grid_of_its_own():
    """conda switches PROJ's network on. NAD27 lies 0.00106 degrees east of WGS84 here."""
    code = (
        "from geohaz.geo.projecting import *; print(transformer(4267, 4326).transform(-122, "
        "37.7)[0])"
    )
    with serving(lambda _: (404, b"")) as grids:
        environment = os.environ | {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": grids.url}
        printed = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert float(printed) == pytest.approx(-122.00106, abs=1e-4) and not grids.asked


@pytest.fixture
def office(tmp_path, monkeypatch):
    """A publisher whose certificate is signed by the office's own authority."""
    authority, geology = (
        trustme.CA(),
        zipped({"GMC_geo_poly": polygons("PTYPE", [("Q", (0, 0, 1, 1))])}),
    )
    mosaic = tiff(np.full((240, 240), 300), (-1, -1, 1, 1), tiled=True)

    def answer(path):
        return (206, mosaic) if "mosaic" in path else (200, geology)

    with serving(answer, authority.issue_cert("127.0.0.1")) as server:
        authority.cert_pem.write_to_path(tmp_path / "office.pem")
        server.authority = str(tmp_path / "office.pem")
        for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("GEOHAZ_MIRROR", server.url)
        monkeypatch.setenv("GEOHAZ_CACHE", str(tmp_path / "cache"))
        yield server


def test_the_systems_certificates_are_trusted_and_no_others(office, monkeypatch):
    # Wine lacks a function that Windows uses to refuse a certificate, so its message differs.
    words = "could not fetch" if sys.platform == "win32" else "certificate was not accepted"
    for fetching in (lambda: geohaz.download("cgs2010"), lambda: chance(b(), vs30="usgs-mosaic")):
        with pytest.raises(GeohazError, match=words):
            fetching()
    assert not office.asked
    monkeypatch.setenv("SSL_CERT_FILE", office.authority)
    assert zipfile.is_zipfile(geohaz.download("cgs2010"))
    np.testing.assert_allclose(chance(b(), vs30="usgs-mosaic"), chance(b(), vs30=300), rtol=1e-5)


def test_a_window_of_a_raster_goes_through_the_proxy(office, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", office.authority)
    with serving(lambda _: (404, b"")) as proxy:
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("https_proxy", proxy.url)
        assert np.isfinite(chance(b(), vs30="usgs-mosaic")).all()
    assert len(proxy.asked) == len(office.asked) > 0


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_what_an_earlier_release_fetched_is_still_found(tmp_path, monkeypatch, system):
    kept = tmp_path / ("Library/Caches" if system == "darwin" else "Local") / "geohaz"
    kept.mkdir(parents=True)
    monkeypatch.delenv("GEOHAZ_CACHE")
    for name, folder in {"HOME": "", "USERPROFILE": "", "LOCALAPPDATA": "Local"}.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    monkeypatch.setattr(official.sys, "platform", system)
    assert official.cached("cgs2010") == kept / "cgs2010.zip"


def holding_each_new_name(monkeypatch, times):
    """As a virus scanner does: the first few tries to move or delete any file are denied."""
    denied = {}

    def holding(act):
        def held(path, *rest, **keywords):
            denied[str(path)] = denied.get(str(path), 0) + 1
            if denied[str(path)] <= times and not keywords:
                raise PermissionError(13, "Access is denied")
            return act(path, *rest, **keywords)

        return held

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, holding(getattr(os, name)))


def test_a_file_that_is_held_for_a_moment_loses_nothing(cli, monkeypatch):
    b().to_file("b.gpkg")
    Path("s.csv").write_text("lon,lat\n0.2,0.1\n", "utf-8")
    holding_each_new_name(monkeypatch, times=1)
    for years in (30, 50):
        cli("map", "--faults", "b.gpkg", "--exceed", "0.2g", "--cell", "9km", "--years", years)
    cli("sites", "s.csv", "--faults", "b.gpkg", "--out", "out.csv")
    assert geohaz.open_map("geohaz-out").settings["years"] == 50 and Path("out.csv").exists()
    assert not list(Path().rglob(".*"))


def test_a_file_that_stays_held_leaves_the_work_to_resume(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(moving, "PATIENCE_S", 0.1)
    geohaz.hazard_map(b(), **NEAR, out=tmp_path)
    before, rename = contents(tmp_path), os.rename

    def held(source, target):
        if Path(source).parent.name == "new" and Path(source).name == f"{NAME}.tif":
            raise PermissionError(13, "Access is denied")
        rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(GeohazError, match="close it and run"):
        patch.setattr(os, "rename", held)
        geohaz.hazard_map(b(), **NEAR, years=30, out=tmp_path)
    assert contents(tmp_path) == before
    with caplog.at_level("INFO", "geohaz"):
        assert geohaz.hazard_map(b(), **NEAR, years=30, out=tmp_path).settings["years"] == 30
    assert "Resuming" in caplog.text
