"""Build the zip that QGIS installs: `python qgis_plugin/build_zip.py [FOLDER]`."""

import runpy
import sys
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def build(folder: Path) -> Path:
    version = runpy.run_path(str(HERE.parent / "geohaz" / "version.py"))["__version__"]
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / "geohaz_qgis.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted((HERE / "geohaz_qgis").glob("*.py")):
            archive.write(path, f"geohaz_qgis/{path.name}")
        metadata = (HERE / "geohaz_qgis" / "metadata.txt").read_text("utf-8")
        archive.writestr("geohaz_qgis/metadata.txt", f"{metadata}version={version}\n")
        archive.write(HERE.parent / "LICENSE", "geohaz_qgis/LICENSE")
    return folder / "geohaz_qgis.zip"


if __name__ == "__main__":
    print(build(Path(sys.argv[1] if len(sys.argv) > 1 else "dist")))
