"""Redraw the README's maps: `make pictures`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import geohaz

for preset in ("murphy1992", "nshm2023"):
    with TemporaryDirectory() as folder:
        geohaz.hazard_map(preset=preset, exceed="40cm/s", out=folder)
        picture = Image.open(Path(folder) / "probability_pgv_40cms.png").convert("RGB")
    picture.thumbnail((1000, 1100), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(
        Path(__file__).with_name(f"{preset}.png"), optimize=True
    )
