"""The costliest requests: four models at a return period on real ground, and a huge source."""

from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geohaz
from benchmarks.common import Rows, at_most, command
from benchmarks.national import VS30, worst_error
from layers.build.common import BAY

OAKLAND = (-122.36, 37.69, -122.10, 37.89)
FULL = ("--preset", "nshm2023", "--gmm", "ngaw2", "--return-period", 475)
OPTIONS = {"preset": "nshm2023", "gmm": "ngaw2", "return_period": 475}


def _rows(what: str, cost: tuple[float, float], limit_s: float) -> Rows:
    yield at_most(what, cost[0], limit_s, "s")
    yield at_most("Its memory", cost[1], 2, "GB")


def bay_sites(count: int) -> pd.DataFrame:
    random = np.random.default_rng(475)
    sites = pd.DataFrame(random.uniform(BAY[:2], BAY[2:], (count, 2)), columns=["lon", "lat"])
    return sites.assign(vs30=np.exp(random.uniform(np.log(150), np.log(900), count)).round(1))


def full() -> Rows:
    """The full request.

    Each row is a whole command with `--preset nshm2023 --gmm ngaw2 --return-period 475`, on two
    cores. The maps are on the USGS's Vs30 map of California. The sites lie at random over the Bay
    Area, and their Vs30 is from 150 to 900 m/s. An error is the worst difference from `--exact`. We
    check 100 of the sites. We check a map at 60 random cells, and at 60 cells on the faults.
    """
    sites = bay_sites(100_000)
    with TemporaryDirectory() as name:
        folder = Path(name)
        on_raster = ("map", *FULL, "--vs30", VS30, "--cell", "100m", "--out", folder / "map")
        command(*on_raster, "--bounds", -122.3, 37.7, -122.2, 37.8)
        yield from _rows("Oakland, 100 m", command(*on_raster, "--bounds", *OAKLAND), 20)
        yield from _rows("The Bay Area, 100 m", command(*on_raster), 120)
        error = worst_error(geohaz.open_map(folder / "map"), OPTIONS | {"vs30": VS30}, 60, 60)
        yield at_most("Its error", 100 * error, 1, "%")
        sites.to_csv(folder / "sites.csv", index=False)
        cost = command("sites", folder / "sites.csv", *FULL, "--out", folder / "hazard.csv")
        yield from _rows("100,000 sites", cost, 60)
        fast = pd.read_csv(folder / "hazard.csv")["pga_475yr"][:100]
    exact = geohaz.hazard_at(sites[:100], exact=True, **OPTIONS)["pga_475yr"]
    yield at_most("Their error", 100 * (fast / exact - 1).abs().max(), 1, "%")


def area() -> Rows:
    """An area source 10 degrees wide, at one site.

    Each row is a whole `geohaz sites` command on two cores, and is the median of five runs. The
    command computes a hazard curve and the 475-year PGA, with `ngaw2`. The source's earthquakes
    follow the Gutenberg-Richter rule from M 5 to 7.5. They are 0 to 15 km deep, and dip at 50
    degrees.
    """
    zone = {"name": "zone", "mfd": "gr", "mag": 7.5, "recur_yr": 0.2, "dip": 50, "rake": 90}
    shape = [shapely.box(10, 40, 20, 50)]
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.csv").write_text("lon,lat\n15,45\n")
        asked = ("--gmm", "ngaw2", "--curves", "--return-period", 475)
        words = ("sites", folder / "site.csv", "--faults", folder / "zone.gpkg", *asked)
        for what, strike in (("Any strike", {}), ("A given strike", {"dip_dir": 90})):
            gpd.GeoDataFrame([zone | strike], geometry=shape, crs=4326).to_file(
                folder / "zone.gpkg"
            )
            command(*words)
            yield from _rows(what, sorted(command(*words) for _ in range(5))[2], 5)
