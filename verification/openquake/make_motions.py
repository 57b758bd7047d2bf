"""Compute motions.json with OpenQuake. Run it with the Python of `make peers`."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import simple_cmaker
from openquake.hazardlib.imt import PGA

MODELS = {
    "ask14": "AbrahamsonEtAl2014",
    "bssa14": '[BooreEtAl2014]\nregion="CAL"',
    "cb14": "CampbellBozorgnia2014",
    "cy14": "ChiouYoungs2014",
    "sadigh97": "SadighEtAl1997",
}
COEFFICIENTS = Path(__file__).parents[2] / "geohaz" / "motion" / "coefficients"
# Both sides of each model's hinges, hanging wall and footwall, soft and hard ground, near and far.
FIELDS = "mag rake dip ztor width zhyp rjb rrup rx ry0 vs30 z1 z25 measured"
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
THEIR_NAMES = {"zhyp": "hypo_depth", "z1": "z1pt0", "z25": "z2pt5", "measured": "vs30measured"}


def measures(name: str) -> list[str]:
    """Every period of geohaz's table."""
    rows = (COEFFICIENTS / f"{name}.csv").read_text().splitlines()
    periods = [float(row.split(",")[0]) for row in rows if row[0] in "-0123456789"]
    return [{0: "PGA", -1: "PGV"}.get(period, f"SA({period})") for period in periods]


def main() -> None:
    columns = dict(zip(FIELDS.split(), np.array(SCENARIOS, float).T))
    columns["z1"] = 1000 * columns["z1"]
    results = {}
    for name, theirs in MODELS.items():
        model = valid.gsim(theirs)
        if name == "sadigh97":  # it looks up its soil table even for rock, and that starts later
            model.COEFFS_SOIL = defaultdict(model.COEFFS_SOIL[PGA()].copy)
        maker = simple_cmaker([model], measures(name))
        context = maker.new_ctx(len(SCENARIOS))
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
        "scenarios": SCENARIOS,
        "results": results,
    }
    text = json.dumps(record, separators=(",", ":"))
    Path(__file__).with_name("motions.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
