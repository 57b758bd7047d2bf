"""Compute reference.json with OpenQuake. Run it with the Python of `make peers`."""

import json
from pathlib import Path

import numpy as np
from openquake.hazardlib import nrml, sourceconverter, valid
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
from openquake.hazardlib.geo import Point
from openquake.hazardlib.site import Site, SiteCollection

HERE = Path(__file__).parent
MODELS = {
    "ask14": "AbrahamsonEtAl2014",
    "bssa14": "BooreEtAl2014",
    "cb14": "CampbellBozorgnia2014",
    "cy14": "ChiouYoungs2014",
}
MESH_KM = {"whole": 0.1, "floating": 0.2, "zones": 1.0}
LEVELS = {"PGA": [0.1, 0.4], "PGV": [10.0, 30.0], "SA(1.0)": [0.1, 0.3]}
BASINS = {760.0: (0.05, 0.6), 300.0: (0.45, 2.0)}  # Z1.0 and Z2.5 in km, by Vs30


def main() -> None:
    random = np.random.default_rng(14)
    places = random.uniform((-122.55, 37.65), (-121.45, 38.3), (40, 2)).round(4)
    sites = [[*place, vs30, *BASINS[vs30]] for place, vs30 in zip(places.tolist(), [*BASINS] * 20)]
    collection = SiteCollection(
        [
            Site(Point(x, y), vs30, 1000 * z1, z25, vs30measured=False)
            for x, y, vs30, z1, z25 in sites
        ]
    )
    results: dict[str, dict] = {}
    for case, mesh in MESH_KM.items():
        reader = sourceconverter.SourceConverter(
            rupture_mesh_spacing=mesh, width_of_mfd_bin=0.1, area_source_discretization=0.5
        )
        for name, model in MODELS.items():
            groups = nrml.to_python(str(HERE / f"{case}.xml"), reader).src_groups
            for source in (source for group in groups for source in group):
                source.checksum = 0
            gsims = {"Active Shallow Crust": valid.gsim(model)}
            curves = calc_hazard_curves(groups, collection, LEVELS, gsims, truncation_level=3)
            found = np.hstack([curves[imt] for imt in LEVELS])
            results.setdefault(case, {})[name] = [[float(f"{p:.5g}") for p in row] for row in found]
    about = "Probabilities in 50 years from OpenQuake 3.26.2, by make_reference.py"
    record = {
        "about": about,
        "mesh_km": MESH_KM,
        "levels": LEVELS,
        "sites": sites,
        "results": results,
    }
    (HERE / "reference.json").write_text(json.dumps(record, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
