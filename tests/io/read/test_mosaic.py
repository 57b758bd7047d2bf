"""The global Vs30 mosaic, on a loopback stand-in; and what 600 m/s means in both global maps."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from cases import NAME, b, chance, raster, sample

import geohaz
from geohaz import GeohazError, GeohazWarning

HALF = 1 / 240  # the real map's nodes lie on whole degrees, so its pixels straddle them
ROME, SIENA, AT_SEA, LAKE = (12.48, 41.89), (11.33, 43.32), (11.8, 41.5), (12.1, 43.14)
LAZIO = b(geometry=shapely.LineString([(12.2, 42.4), (12.9, 41.9)]))


def cloud_optimised(folder, values, bounds):
    options = dict(tiled=True, blockxsize=256, blockysize=256, compress="deflate")
    return raster(folder / "mosaic.tif", values.astype("float32"), bounds, **options).read_bytes()


def on_vs30(fault, sites, vs30):
    lon, lat = np.transpose(sites)
    return chance(fault, pd.DataFrame({"lon": lon, "lat": lat, "vs30": vs30}))


@pytest.fixture
def noisy(publisher, tmp_path):
    """16 by 16 degrees of random values, which cannot be compressed."""
    values = np.random.default_rng(3).uniform(200, 590, (1921, 1921)).astype("float32")
    content = cloud_optimised(tmp_path, values, (-8 - HALF, -8 - HALF, 8 + HALF, 8 + HALF))
    publisher.answer, publisher.content = lambda _: (206, content), content
    return lambda lon, lat: values[
        np.round((8 - lat) * 120).astype(int), np.round((lon + 8) * 120).astype(int)
    ]


def test_only_a_window_is_fetched_and_only_once(publisher, noisy, tmp_path):
    random = np.random.default_rng(1).uniform(-0.4, 0.7, (30, 2))
    sites = np.vstack([random, [(0, 0), (1e-9, -1e-9), (-0.002, 0.002)]])
    expected = on_vs30(b(), sites, noisy(*sites.T))
    np.testing.assert_allclose(chance(b(), sites, vs30="usgs-mosaic"), expected, rtol=1e-5)
    assert publisher.sent < len(publisher.content) / 10
    publisher.answer = lambda _: (500, b"")
    options = {"exceed": "0.2g", "bounds": (-0.3, -0.5, 0.8, 0.3), "cell": "2km"}
    result = geohaz.hazard_map(b(), vs30="usgs-mosaic", **options, out=tmp_path / "m")
    whole = geohaz.hazard_map(b(), vs30=tmp_path / "mosaic.tif", **options)
    np.testing.assert_allclose(result[NAME], whole[NAME], rtol=0.005)
    assert "global Vs30 mosaic" in result.caveats[-1]
    np.testing.assert_array_equal(geohaz.hazard_map(preset=tmp_path / "m")[NAME], result[NAME])


def test_a_map_across_180_degrees(publisher, tmp_path):
    values = np.repeat([[250.0] * 5400 + [500.0] * 5400], 60, axis=0)
    content = cloud_optimised(tmp_path, values, (-180, -18, 180, -16))
    publisher.answer = lambda _: (206, content)
    fault = b(geometry=shapely.LineString([(179.6, -16.7), (-179.7, -16.6)]))
    options = {"exceed": "0.2g", "bounds": (179.5, -17, -179.5, -16.5), "cell": "1km"}
    result, sites = geohaz.hazard_map(fault, vs30="usgs-mosaic", **options), [(179.8, -16.8)]
    for site, vs30 in (((179.8, -16.8), 500), ((-179.8, -16.8), 250)):
        sites, uniform = [site], geohaz.hazard_map(fault, vs30=vs30, **options)
        assert sample(result, NAME, sites) == pytest.approx(sample(uniform, NAME, sites), rel=0.01)


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda content, asked: (200, b"<html>Access denied</html>"), "error page"),
        (lambda content, asked: (206, b"<html>Access denied</html>"), "not a whole GeoTIFF"),
        (lambda content, asked: (206, content) if asked < 2 else (503, b""), "HTTP 503"),
        (lambda content, asked: (206, content[:200_000]), "not a whole GeoTIFF"),
    ],
)
def test_a_failure_leaves_nothing_in_the_cache(publisher, noisy, spoil, cause):
    publisher.answer = lambda _: spoil(publisher.content, len(publisher.asked))
    with pytest.raises(GeohazError, match=f"{cause}.*doi.org.*--vs30 FILE"):
        chance(b(), vs30="usgs-mosaic")
    assert not list(publisher.cache.rglob("*.tif"))


def test_600_is_ground_under_rome_and_water_at_sea(publisher, tmp_path, data):
    """Italy's real map, with the sea marked as the global maps mark it."""
    with rasterio.open(data / "sites" / "italygeol60s_vsgrid.grd") as italy:
        values, bounds = italy.read(1), italy.bounds
        sites = [ROME, SIENA, AT_SEA, LAKE]
        assert [float(v[0]) for v in italy.sample(sites[:3])] == [600, 600, 603]
        values[values == 603] = 600
        values[italy.index(*LAKE)] = 603
    content = cloud_optimised(tmp_path, values, bounds)
    publisher.answer = lambda _: (206, content)
    expected = on_vs30(LAZIO, sites, [600, 600, np.nan, np.nan])
    by_hand = tmp_path / "vs30_mosaic_median_30c.tif"
    older = raster(tmp_path / "global_vs30.tif", np.where(values == 603, np.nan, values), bounds)
    by_hand.write_bytes(content)
    for given in ("usgs-mosaic", by_hand, older):
        np.testing.assert_allclose(chance(LAZIO, sites, vs30=given), expected, rtol=1e-5)
        options = {"bounds": (11.7, 41.4, 12.7, 42), "cell": "2km", "exceed": "0.2g"}
        result = geohaz.hazard_map(LAZIO, vs30=given, **options)
        assert np.isnan(sample(result, NAME, [ROME, AT_SEA])).tolist() == [False, True]


def test_600_by_the_shore_is_doubted(tmp_path):
    path = raster(tmp_path / "global_vs30.tif", np.full((120, 120), 600.0), (-123, 37, -122, 38))
    with pytest.warns(GeohazWarning, match="some land by the shore has 600 m/s"):
        assert chance("ncep1996", [(-122.26, 37.765)], vs30=path)[0] > 0
