"""The public function that maps the hazard."""

from __future__ import annotations

from pathlib import Path
from typing import Unpack

from geohaz.api.keywords import MapKeywords, with_options
from geohaz.api.result import HazardMap
from geohaz.inputs.types import Faults, Options
from geohaz.messages.notes import taking_notes
from geohaz.messages.progress import Progress
from geohaz.runs.mapmaker import prepare_map


@with_options
def hazard_map(
    faults: Faults | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress | None = None,
    **options: Unpack[MapKeywords],
) -> HazardMap:
    """Map the chance of strong shaking, or the shaking that has a given chance.

    Args:
        faults: A GeoDataFrame, a path, the name of a bundled layer, or a list of these. Default:
            the preset's.
        out: A map folder. geohaz writes the map there piece by piece, so a large map needs little
            memory. If the run is interrupted, the same call resumes it. Default: the map is kept in
            memory.
        progress: A function that geohaz calls as the work goes on, as `progress(stage, done,
            total)`. Default: none.

    Returns:
        A `HazardMap`. Its layers have names such as `probability_pga_0.1g` (a chance, from 0
        to 1) and `pga_475yr` (in g).

    Example:
        >>> result = geohaz.hazard_map(preset="murphy1992", years=30, cell="1km")
        >>> result["probability_pgv_40cms"].shape
        (202, 170)
    """
    given: Options = {"faults": faults, **options}
    with taking_notes() as notes:
        return HazardMap(*prepare_map(given, out, progress).make(notes, out))
