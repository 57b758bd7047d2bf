"""Redraw the README's default map: `make pictures`. The benchmark `california` draws the other."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import geohaz


def shrink(source: Path, target: Path) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((1000, 1100), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(target, optimize=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        geohaz.hazard_map(exceed="40cm/s", out=folder)
        shrink(
            Path(folder) / "probability_pgv_40cms.png", Path(__file__).with_name("murphy1992.png")
        )
