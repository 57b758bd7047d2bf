"""Compute motions.json with OpenQuake. Run it with the Python of `make peers`."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import simple_cmaker
from openquake.hazardlib.imt import PGA

# By the name that geohaz takes for it: OpenQuake's model, and geohaz's table.
MODELS = {
    "ask14": ("AbrahamsonEtAl2014", "ask14"),
    "bssa14": ('[BooreEtAl2014]\nregion="CAL"', "bssa14"),
    "cb14": ("CampbellBozorgnia2014", "cb14"),
    "cy14": ("ChiouYoungs2014", "cy14"),
    "sadigh97": ("SadighEtAl1997", "sadigh97"),
} | {
    theirs: (theirs, table)
    for table, names in {
        "bssa14": "BooreEtAl2014",
        "sadigh97-soil": "SadighEtAl1997",
        "akkar14": "AkkarEtAlRjb2014 AkkarEtAlRepi2014 AkkarEtAlRhyp2014",
        "ab06": "AtkinsonBoore2006",
        "bchydro16": "AbrahamsonEtAl2015SInter AbrahamsonEtAl2015SSlab",
        "parker22": "ParkerEtAl2020SInter ParkerEtAl2020SSlab",
        "zhao06": "ZhaoEtAl2006Asc ZhaoEtAl2006SInter ZhaoEtAl2006SSlab",
    }.items()
    for theirs in names.split()
}
COEFFICIENTS = Path(__file__).parents[2] / "geohaz" / "gmm" / "models" / "coefficients"
# Both sides of each model's hinges, hanging wall and footwall, soft and hard ground, near and far.
FIELDS = "mag rake dip ztor width zhyp rjb rrup rx ry0 vs30 z1 z25 measured repi backarc"
SCENARIOS = [
    (4.4, 0, 90, 8, 2, 9, 5, 9.4, 5, 0, 760, 0.05, 0.6, 0),
    (5.2, 90, 45, 6, 4, 7.4, 0, 7.2, 2, 0, 270, 0.5, 2, 1),
    (5.8, -90, 55, 3, 8, 6.3, 12, 13.5, -12, 0, 190, 0.8, 4.5, 0),
    (6.3, 90, 30, 2, 16, 6, 3, 10.4, 17, 0, 400, 0.2, 1.2, 0),
    (6.7, -90, 50, 0, 18, 7, 4, 6.2, 6, 4, 560, 0.1, 0.8, 1),
    (7.0, 180, 90, 0, 14, 7, 1, 1, 1, 0, 210, 0.9, 6, 0),
    (7.3, 90, 40, 1, 22, 8, 25, 32, 42, 0, 1100, 0.01, 0.3, 0),
    (7.9, 0, 90, 0, 15, 8, 90, 90, -60, 67, 340, 0.35, 1.5, 1),
    (8.2, 180, 90, 0, 15, 8, 280, 280, 280, 0, 1400, 0.005, 0.2, 0),
]
SCENARIOS = [(*row, 3 + 1.2 * row[6], 0) for row in SCENARIOS]
# For the models of subduction zones and stable crust.
DEEP_AND_FAR = [
    (5.5, -90, 60, 15, 5, 17, 30, 33, 30, 0, 170, 0.5, 2, 0, 32, 0),
    (6.8, -90, 60, 45, 20, 54, 0, 47, 5, 0, 250, 0.5, 2, 0, 4, 1),
    (7.4, -90, 60, 120, 30, 133, 150, 190, 150, 0, 450, 0.5, 2, 0, 170, 1),
    (7.8, 90, 15, 10, 60, 18, 340, 345, 400, 0, 300, 0.5, 2, 0, 380, 0),
    (8.5, 90, 15, 8, 120, 24, 0, 30, 90, 0, 180, 0.5, 2, 0, 100, 0),
    (9.2, 90, 12, 5, 200, 26, 600, 605, 800, 0, 2100, 0.5, 2, 0, 750, 1),
]
THEIR_NAMES = {"zhyp": "hypo_depth", "z1": "z1pt0", "z25": "z2pt5", "measured": "vs30measured"}


def measures(name: str) -> list[str]:
    """Every period of geohaz's table."""
    rows = (COEFFICIENTS / f"{name}.csv").read_text().splitlines()
    periods = [float(row.split(",")[0]) for row in rows if row[0] in "-0123456789"]
    return [{0: "PGA", -1: "PGV"}.get(period, f"SA({period})") for period in periods]


def main() -> None:
    results = {}
    for name, (theirs, table) in MODELS.items():
        model = valid.gsim(theirs)
        is_crustal = model.DEFINED_FOR_TECTONIC_REGION_TYPE.value == "Active Shallow Crust"
        scenarios = SCENARIOS if is_crustal else SCENARIOS + DEEP_AND_FAR
        columns = dict(zip(FIELDS.split(), np.array(scenarios, float).T))
        columns["z1"] = 1000 * columns["z1"]
        columns["rhypo"] = np.hypot(columns["repi"], columns["zhyp"])
        if name == "sadigh97":  # it looks up its soil table even for rock, and that starts later
            model.COEFFS_SOIL = defaultdict(model.COEFFS_SOIL[PGA()].copy)
        maker = simple_cmaker([model], measures(table))
        context = maker.new_ctx(len(scenarios))
        for field, values in columns.items():
            if THEIR_NAMES.get(field, field) in context.dtype.names:
                context[THEIR_NAMES.get(field, field)] = values
        if name == "sadigh97":
            context["vs30"] = 800  # its rock form
        found = np.stack(
            [maker.get_mean_stds([context[[i]]])[:2, 0, :, 0] for i in range(len(context))], -1
        )
        results[name] = {
            str(imt): {"ln_median": mean.round(5).tolist(), "sigma": sigma.round(5).tolist()}
            for imt, mean, sigma in zip(maker.imts, *found.astype(float))
        }
    record = {
        "about": "Medians and sigmas from OpenQuake 3.26.2, by make_motions.py",
        "fields": FIELDS.split(),
        "scenarios": SCENARIOS + DEEP_AND_FAR,
        "results": results,
    }
    text = json.dumps(record, separators=(",", ":"))
    Path(__file__).with_name("motions.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
