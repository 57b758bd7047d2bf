"""Time OpenQuake's `calc_hazard_curves`, warm, on faults that break whole. JSON in and out."""

import json
import sys
import time

import numpy as np
from openquake.hazardlib import geo, mfd, valid
from openquake.hazardlib.calc.filters import IntegrationDistance, SourceFilter
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
from openquake.hazardlib.site import SiteCollection
from openquake.hazardlib.source import CharacteristicFaultSource
from openquake.hazardlib.tom import PoissonTOM

REGION = "Active Shallow Crust"


def source(number: int, fault: dict, mesh_km: float) -> CharacteristicFaultSource:
    """OpenQuake's trace is the plane's line at the surface, so ours is moved up dip."""
    up_dip_km = fault["top_km"] / np.tan(np.radians(fault["dip"]))
    points = [
        geo.Point(*xy).point_at(up_dip_km, 0, (fault["side"] + 180) % 360) for xy in fault["line"]
    ]
    plane = (fault["top_km"], fault["bottom_km"], fault["dip"], mesh_km)
    surface = geo.SimpleFaultSurface.from_fault_data(geo.Line(points), *plane)
    rates = mfd.EvenlyDiscretizedMFD(fault["mag"], 0.1, [1 / fault["recur_yr"]])
    return CharacteristicFaultSource(
        str(number), str(number), REGION, rates, PoissonTOM(50), surface, fault["rake"]
    )


def main() -> None:
    job = json.load(sys.stdin)
    sites = SiteCollection.from_points(
        *np.array(job["sites"]).T, req_site_params=["vs30", "z1pt0", "z2pt5", "vs30measured"]
    )
    for name, value in (
        ("vs30", job["vs30"]),
        ("z1pt0", 48),
        ("z2pt5", 0.607),
        ("vs30measured", False),
    ):
        sites.array[name] = value
    models = [valid.gsim(name) for name in job["models"]]
    if len(models) > 1:  # one pass, so that the distances are shared
        from openquake.hazardlib.gsim.mgmpe.avg_poe_gmpe import AvgPoeGMPE

        models = [
            AvgPoeGMPE(
                **{
                    f"b{i}": {name: {"weight": 1 / len(models)}}
                    for i, name in enumerate(job["models"])
                }
            )
        ]
    near = SourceFilter(sites, IntegrationDistance.new("300"))
    times = []
    for _ in range(4):
        sources = [source(i, fault, job["mesh_km"]) for i, fault in enumerate(job["faults"])]
        start = time.perf_counter()
        curves = calc_hazard_curves(
            sources, near, {"PGA": job["levels"]}, {REGION: models[0]}, truncation_level=3
        )
        times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": float(np.median(times[1:])), "curves": curves["PGA"].tolist()}))


main()
