"""Compute usgs_motions.json with OpenQuake. Run it with the Python of `make peers`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import simple_cmaker
from openquake.hazardlib.gsim import nga_east as their_east
from openquake.hazardlib.gsim import usgs_ceus_2019
from openquake.hazardlib.imt import PGV

PERIODS = [0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5]
PERIODS += [2.0, 3.0, 4.0, 5.0, 7.5, 10.0]
SPECTRUM = ["PGA", *(f"SA({period})" for period in PERIODS)]
LONG = [f"SA({period})" for period in PERIODS if period >= 1]
FIELDS = ["mag", "ztor", "rrup", "vs30", "z25", "zsed"]
NO_DEPTH = -999
# Both sides of each model's hinges, soft and hard ground, near and far.
SCENARIOS = {
    "interface": [
        (7.2, 8, 30, 180, NO_DEPTH, 0),
        (8.1, 12, 90, 270, NO_DEPTH, 0),
        (8.6, 5, 22, 450, NO_DEPTH, 0),
        (9.1, 5, 260, 760, NO_DEPTH, 0),
        (9.3, 5, 700, 1300, NO_DEPTH, 0),
    ],
    "slab": [
        (5.3, 32, 35, 180, NO_DEPTH, 0),
        (6.8, 45, 47, 270, NO_DEPTH, 0),
        (7.15, 52, 120, 450, NO_DEPTH, 0),
        (7.6, 70, 80, 760, NO_DEPTH, 0),
        (7.9, 95, 280, 1300, NO_DEPTH, 0),
    ],
    "stable": [
        (4.75, 5, 7, 210, NO_DEPTH, 0.05),
        (5.85, 5, 33, 350, NO_DEPTH, 0.3),
        (6.45, 5, 12, 520, NO_DEPTH, 1.2),
        (7.3, 5, 64, 760, NO_DEPTH, 0.85),
        (7.75, 5, 310, 1350, NO_DEPTH, 4),
        (8.1, 5, 880, 2400, NO_DEPTH, 0.15),
    ],
}
SEEDS = "B_bca10d B_ab95 B_bs11 2CCSP 2CVSP YA15 HA15 Frankel Graizer16 Graizer17 PZCT15_M1SS"
SEEDS += " PZCT15_M2ES PEER_GP"
SUFFIXES = {"interface": "SInter", "slab": "SSlab"}


def motions(name: str, options: dict[str, Any], imts: list[str], **columns: Any) -> np.ndarray:
    """Return ln medians and sigmas (2, measures, scenarios)."""
    text = "".join(f"\n{key}={json.dumps(value)}" for key, value in options.items())
    maker = simple_cmaker([valid.gsim(f"[{name}]{text}")], imts)
    context = maker.new_ctx(len(columns["mag"]))
    columns |= {"rjb": columns["rrup"], "hypo_depth": columns["ztor"] + 3.12}
    for field, values in (columns | {"z2pt5": columns["z25"], "z_sed": columns["zsed"]}).items():
        if field in context.dtype.names:
            context[field] = values
    each = [maker.get_mean_stds([context[[i]]])[:2, 0, :, 0] for i in range(len(context))]
    return np.stack(each, -1).astype(float)


def columns_of(region: str, **changes: float) -> dict[str, np.ndarray]:
    columns = dict(zip(FIELDS, np.array(SCENARIOS[region], float).T))
    return columns | {
        name: np.full(len(SCENARIOS[region]), float(x)) for name, x in changes.items()
    }


def by_measure(imts: list[str], values: np.ndarray) -> dict[str, list[Any]]:
    return dict(zip(imts, np.moveaxis(values, -2, 0).round(4).tolist()))


def cascadia(region: str) -> dict[str, Any]:
    """Each model with no basin, with a basin 4.5 km deep, and the sigma of its median."""
    ag20, kuehn, parker = (
        name + SUFFIXES[region]
        for name in ("AbrahamsonGulerce2020", "KuehnEtAl2020", "ParkerEtAl2020")
    )
    cas = {"region": "CAS"}
    in_parker = {"region": "Cascadia"}
    # OpenQuake's Parker takes Z2.5 in metres, and its Kuehn has a basin term at every period.
    models = {
        "ag20": (ag20, cas | {"apply_usa_adjustment": True}, SPECTRUM),
        "ag20-unadjusted": (ag20, cas, SPECTRUM),
        "kuehn20": (kuehn, cas | {"ak23_cb14_sig": True, "usgs_basin_scaling": True}, SPECTRUM),
        "parker22-cascadia": (parker, in_parker, SPECTRUM),
    }
    found = {}
    for ours, (theirs, options, imts) in models.items():
        imts = imts if theirs == ag20 else [*imts, "PGV"]
        flat = columns_of(region, z25=0.5) if theirs == kuehn else columns_of(region)
        deep = columns_of(region, z25=4500 if theirs == parker else 4.5)
        in_basin = theirs + "B" if theirs == parker else theirs
        basin = motions(in_basin, options, LONG, **deep)
        if theirs == kuehn:  # the USGS lets no basin amplify more than Seattle's
            seattle = options | {"region": "SEA", "usgs_basin_scaling": False}
            basin = np.minimum(basin, motions(theirs, seattle, LONG, **deep))
        found[ours] = {
            "no basin": by_measure(imts, motions(theirs, options, imts, **flat)),
            "basin": by_measure(LONG, basin),
        }
        if theirs != ag20:
            near = flat | {"rrup": np.full(len(flat["mag"]), 10.0)}
            upper, central = (
                motions(theirs, options | {"sigma_mu_epsilon": epsilon}, SPECTRUM, **near)[0]
                for epsilon in (1, 0)
            )
            found[ours]["spread"] = by_measure(SPECTRUM, upper - central)
    return found


def nga_east() -> dict[str, Any]:
    """Each table on hard rock, and one of them in each variant on soil."""
    # The USGS's sediment is thin at 0.2 km, and its PGV is nonlinear as a short period is.
    nonlinear, of_pgv = their_east.get_fnl, their_east.COEFFS_NONLINEAR[PGV()]
    their_east.get_fnl = lambda c, pga, vs30, period, of_2023: nonlinear(
        c, pga, vs30, 0 if c == of_pgv else period, of_2023
    )
    usgs_ceus_2019.get_zscale = lambda km: (1 - np.exp(-km / 0.2)) ** 4
    imts = [*SPECTRUM, "PGV"]

    def of_table(table: str, imts: list[str], vs30: float = 0, **options: Any) -> np.ndarray:
        options = {"gmpe_table": f"nga_east_{table}.hdf5", "sigma_model": "EPRI"} | options
        columns = columns_of("stable", vs30=vs30) if vs30 else columns_of("stable")
        return motions("NGAEastUSGSGMPE", options, imts, **columns)

    rock = {}
    for table in (*(f"usgs_{number}" for number in range(1, 18)), *SEEDS.split()):
        its = SPECTRUM if table.startswith(("Graizer", "PZCT", "PEER")) else imts
        rock[table] = by_measure(its, of_table(table, its, 3000, epistemic_site=False)[0])
    formula = motions("ShahjoueiPezeshk2016", {}, imts, **columns_of("stable"))[0]
    on_plain = {"z_sed_scaling": True, "epistemic_site": True}
    variants = {
        "adjusted": of_table("usgs_1", imts, usgs_2023_bias_adj=True, **on_plain),
        "coastal": of_table(
            "usgs_1", imts, coastal_plains_site_amp=True, sigma_model="PANEL", **on_plain
        ),
    }
    return {
        "rock": rock | {"SP16": by_measure(imts, formula)},
        **{name: by_measure(imts, values) for name, values in variants.items()},
    }


def main() -> None:
    record = {
        "about": "Medians and sigmas from OpenQuake 3.26.2, by make_usgs_motions.py",
        "fields": FIELDS,
        "scenarios": SCENARIOS,
        "interface": cascadia("interface"),
        "slab": cascadia("slab"),
        "stable": nga_east(),
    }
    text = json.dumps(record, separators=(",", ":"))
    Path(__file__).with_name("usgs_motions.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
