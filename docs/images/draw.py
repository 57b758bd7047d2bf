"""Redraw the manual's pictures: `make pictures`. The benchmark `california` draws that map.

Two of them need Debian's chromium and python3-qgis.
"""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import geohaz

FOLDER = Path(__file__).resolve().parent
EXAMPLES = FOLDER.parent / "examples"

_EXPORT_LAYOUT = """
import os, sys
from qgis.core import QgsApplication, QgsLayoutExporter, QgsProject
application = QgsApplication([], True)
application.initQgis()
QgsProject.instance().read(sys.argv[1])
exporter = QgsLayoutExporter(QgsProject.instance().layoutManager().layouts()[0])
os._exit(exporter.exportToImage(sys.argv[2], QgsLayoutExporter.ImageExportSettings()))
"""


def shrink(source: Path, target: Path) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((1000, 1100), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(target, optimize=True)


def draw(scratch: Path) -> dict[str, Path]:
    geohaz.hazard_map(exceed=["40cm/s", "0.1g@rock"], out=scratch / "thesis")
    os.environ["GEOHAZ_CACHE"] = str(scratch / "cache")  # no publisher's data may be committed
    geohaz.city("Oakland", offline=True, out=scratch / "city")
    geohaz.hazard_map(
        preset=EXAMPLES / "margin" / "job.ini", exceed="0.4g", cell="500m", out=scratch / "margin"
    )

    browser = [
        "chromium",
        "--headless",
        "--no-sandbox",
        "--window-size=1000,1100",
        "--hide-scrollbars",
    ]
    browser += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--screenshot={scratch / 'report.png'}"]
    subprocess.run([*browser, (scratch / "city" / "report" / "report.html").as_uri()], check=True)

    geohaz.hazard_map(
        EXAMPLES / "faults.geojson", exceed="0.2g", breaks="auto", cell="250m", out=scratch / "own"
    )
    export = [
        "/usr/bin/python3",
        "-c",
        _EXPORT_LAYOUT,
        scratch / "own" / "hazard.qgz",
        scratch / "qgis.png",
    ]
    subprocess.run(export, check=True, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"})

    sites = geohaz.hazard_at(EXAMPLES / "places.csv", preset="usgs2023", curves=True)
    charts = {
        "check": geohaz.check(EXAMPLES / "faults.geojson").plot(),
        "curves": geohaz.plot_curves(sites),
    }
    for name, ax in charts.items():
        ax.figure.savefig(scratch / f"{name}.png", dpi=110, bbox_inches="tight")
    return {name: scratch / f"{name}.png" for name in (*charts, "report", "qgis")} | {
        "murphy1992": scratch / "thesis" / "probability_pgv_40cms.png",
        "murphy1992_rock": scratch / "thesis" / "probability_pga_0.1g_rock.png",
        "oakland": scratch / "city" / "report" / "shaking.png",
        "margin": scratch / "margin" / "probability_pga_0.4g.png",
    }


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for name, picture in draw(Path(folder)).items():
            shrink(picture, FOLDER / f"{name}.png")
