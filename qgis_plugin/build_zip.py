"""Build the zip that QGIS installs."""

import argparse
import runpy
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def build(folder: Path, repository: str, email: str) -> Path:
    version = runpy.run_path(str(HERE.parent / "geohaz" / "version.py"))["__version__"]
    plugin = HERE / "geohaz_qgis"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / "geohaz_qgis.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (*sorted(plugin.glob("*.py")), plugin / "icon.svg", HERE.parent / "LICENSE"):
            archive.write(path, f"geohaz_qgis/{path.name}")
        metadata = (plugin / "metadata.txt").read_text("utf-8")
        filled = metadata.format(version=version, repository=repository, email=email)
        archive.writestr("geohaz_qgis/metadata.txt", filled)
    return folder / "geohaz_qgis.zip"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("dist"))
    needed = "the plugin repository needs a real one"
    parser.add_argument("--repository", default="https://example.org/geohaz", help=needed)
    parser.add_argument("--email", default="geohaz@example.org", help=needed)
    print(build(**vars(parser.parse_args())))
