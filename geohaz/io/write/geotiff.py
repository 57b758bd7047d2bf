"""Cloud Optimized GeoTIFFs, written block by block."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.windows import Window as Extract

from geohaz.io.moving import delete
from geohaz.results.layer import Layer
from geohaz.results.map_data import Window
from geohaz.sites.grid import Grid

GDAL_OPTIONS = {
    "GDAL_CACHEMAX": 64 * 2**20,
    "GDAL_PAM_ENABLED": "NO",
    "COG_TMP_COMPRESSION": "NONE",
}


def write_geotiff(
    path: Path,
    grid: Grid,
    layer: Layer,
    blocks: Iterable[tuple[Window, np.ndarray]],
    tags: Mapping[str, str],
) -> dict[str, float]:
    """Returns the layer's `minimum`, `maximum` and count of `nodata` cells."""
    plain = path.with_suffix(".plain")
    low, high, missing = np.inf, -np.inf, 0
    with rasterio.open(
        plain, "w", "GTiff", *grid.shape[::-1], 1, grid.crs.to_wkt(), grid.transform, "float32",
        nodata=np.nan, tiled=True, blockxsize=256, blockysize=256, bigtiff="IF_SAFER",
    ) as raster:  # fmt: skip
        for window, values in blocks:
            raster.write(
                values.astype(np.float32, copy=False), 1, window=Extract.from_slices(*window)
            )
            low = np.fmin.reduce(values, None, initial=low)
            high = np.fmax.reduce(values, None, initial=high)
            missing += int(np.isnan(values).sum())
        names = {f"code_{i}": name for i, name in enumerate(layer.labels) if not layer.is_numeric}
        raster.update_tags(title=layer.title, unit=layer.unit, **tags, **names)
        raster.set_band_description(1, layer.title)
        raster.set_band_unit(1, layer.unit)
    rasterio.shutil.copy(
        plain, path, driver="COG", compress="DEFLATE", level=3, predictor="YES",
        overview_resampling="NEAREST", bigtiff="IF_SAFER", num_threads=2,
    )  # fmt: skip
    delete(plain)
    found = {"minimum": float(low), "maximum": float(high)} if low <= high else {}
    return found | {"nodata": missing}
