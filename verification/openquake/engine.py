"""A job's mean curves from the real OpenQuake engine, which reads the job.ini by its own rules.

Import it with the Python of `make peers`. Only the engine's approximations are ever changed.
"""

import logging
import os
import sys
from configparser import ConfigParser
from pathlib import Path
from typing import NamedTuple

import numpy as np

os.environ["OQ_DISTRIBUTE"] = "no"
os.environ["HOME"] = str(Path(sys.prefix) / "home")  # its database and results stay beside it
Path(os.environ["HOME"]).mkdir(exist_ok=True)

from openquake.baselib import zeromq  # noqa: E402
from openquake.calculators.base import run_calc  # noqa: E402
from openquake.commonlib import dbapi  # noqa: E402
from openquake.server.db.actions import upgrade_db  # noqa: E402

# In one process, a job with over a thousand tasks would wait for ever on its own full queue.
for limit in (zeromq.zmq.SNDHWM, zeromq.zmq.RCVHWM):
    zeromq.context.setsockopt(limit, 0)

# Beyond `pointsource_distance` it averages a point's planes: rakes of 0 and 180 become a thrust.
_WHOLE = {
    "pointsource_distance": "2000",
    "ps_grid_spacing": "0",
    "number_of_logic_tree_samples": "0",
}
_MESHES = ("rupture_mesh_spacing", "complex_fault_mesh_spacing", "area_source_discretization")


class Curves(NamedTuple):
    """`chances` are (sites, measures, levels)."""

    sites: np.ndarray
    imts: list[str]
    levels: np.ndarray
    chances: np.ndarray


def run(job: Path, **keys: str) -> Curves:
    """Run a job with some of its keys replaced."""
    upgrade_db(dbapi.db)
    logging.disable(logging.WARNING)
    calculator = run_calc(str(job), **keys)
    store, imtls = calculator.datastore, calculator.oqparam.imtls
    sites = store["sitecol"].complete
    mean = list(calculator.oqparam.hazard_stats()).index("mean")
    return Curves(
        np.column_stack([sites.lons, sites.lats]),
        list(imtls),
        np.array([imtls[imt] for imt in imtls]),
        store["hcurves-stats"][:, mean].astype(float),
    )


def refined(job: Path, times: float) -> dict[str, str]:
    """Return the keys that sum every path and plane, on meshes so many times finer."""
    parser = ConfigParser(interpolation=None)
    parser.read(job, encoding="utf-8-sig")
    keys = {key: value for section in parser.values() for key, value in section.items()}
    keys.setdefault("rupture_mesh_spacing", "5")
    mean = {"mean_hazard_curves" if "mean_hazard_curves" in keys else "mean": "true"}
    return (
        _WHOLE | mean | {key: f"{float(keys[key]) / times:g}" for key in _MESHES if keys.get(key)}
    )
