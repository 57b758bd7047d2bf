"""The one table that opens the verification page, drawn from all the others."""

import math
import re
from collections.abc import Callable, Mapping

from verification import damage, jobs, observed, official, peer_cases, peers
from verification.common import Table
from verification.contents import SECTIONS, page_of

Results = Mapping[Callable[[], Table], Table]

_PAPERS = [title for title in SECTIONS if re.search(r"\(19\d\d\)", title)]


def overview(results: Results) -> Table:
    def most(check: Callable[[], Table], heading: str) -> str:
        table = results[check]
        cells = (row[table.headings.index(heading)] for row in table.rows)
        return f"{max(abs(float(cell.rstrip(' %'))) for cell in cells if cell):.1f} %"

    def spread(check: Callable[[], Table]) -> str:
        return f"{most(check, 'median')} or less at the median; {most(check, 'worst')} at worst"

    def link(words: str, section: str) -> str:
        return f"[{words}]({page_of(section)})"

    usgs, codes = "The USGS 2023 national model", "Other codes"
    models = (peers.every_period, peers.motion_tables, peers.subduction_tables)
    worst_model = max((most(check, "median") for check in models), key=lambda s: float(s[:-2]))
    typical, pinned = (
        results[jobs.cases_that_run].rows[0],
        len(results[peer_cases.cases].exemptions),
    )
    factor = _greatest_factor(results[observed.residuals])
    of_places = results[official.totals_of_the_whole].rows
    differences = [abs(float(x)) for x in re.findall(r"\(([-+][\d.]+)%\)", str(of_places))]
    rows = [
        [
            link(f"The 475-year and 2,475-year PGA at {len(of_places)} places", usgs),
            "The official USGS 2023 values",
            f"Within {max(differences):.1f} %",
        ],
        [
            link("Those two PGAs at Oakland, from only the bundled sources", usgs),
            "The official USGS 2023 values",
            f"Within {most(official.oakland, 'difference')}",
        ],
        [
            link("The bundled faults and grid, at three cities, up to 1 g", usgs),
            "The official annual rates",
            f"Within {most(official.by_source_type, 'worst')}",
        ],
        [
            link("Each ground-motion model at each period", codes),
            "OpenQuake, and USGS and PEER tables",
            f"Within {worst_model}",
        ],
        [link("Faults, floating ruptures and areas", codes), "OpenQuake", spread(peers.openquake)],
        [link("A subduction margin's job", "OpenQuake jobs"), "OpenQuake", spread(jobs.margin)],
        [
            link("OpenQuake's own test jobs", "OpenQuake jobs"),
            "The OpenQuake engine",
            f"{typical[1]} in the median case. {typical[-1]}",
        ],
        [
            link("The PEER verification cases", codes),
            "USGS nshmp-haz",
            f"{most(peer_cases.cases, 'median')} or less at the median, with {pinned} known "
            "differences",
        ],
    ]
    of_counties = results[damage.beside_fema].rows[-1]
    rows += [
        [
            link("Four national jobs of other countries", "OpenQuake jobs"),
            "Their authors, and the engine",
            f"{most(jobs.national, 'median')} or less at the median",
        ],
        [
            link("Annual loss ratios of 16 counties", "Damage to buildings"),
            "FEMA's National Risk Index",
            f"{of_counties[1]}. Ours over theirs is {of_counties[-1]}",
        ],
    ]
    for title in _PAPERS:
        known = sum(len(results[check].exemptions) for check in SECTIONS[title])
        closeness = "Within each table's tolerance" + (
            f", with {known} known {'difference' if known == 1 else 'differences'}" if known else ""
        )
        rows.append([link(title, title), "The study's printed figures", closeness])
    rows.append(
        [
            link("Median shaking in two earthquakes", "Recorded earthquakes"),
            "Their recordings",
            f"`ngaw2` is off by a factor of up to {factor:.1f}",
        ]
    )
    return Table(["what was checked", "against what", "how closely"], rows)


def _greatest_factor(residuals: Table) -> float:
    columns = [residuals.headings.index(measure) for measure in ("PGA", "PGV")]
    rows = [row for row in residuals.rows if "ngaw2" in row[1]]
    return math.exp(max(abs(float(row[column].split()[0])) for row in rows for column in columns))
