"""Every comparison, in the page's order, and whether it needs the reference data."""

import re

from verification import (
    borcherdt,
    damage,
    jobs,
    murphy,
    ncep,
    observed,
    official,
    peer_cases,
    peers,
    shedlock,
    usgs_motions,
    wgcep,
)

SECTIONS = {
    "The USGS 2023 national model": {
        official.oakland: False,
        official.by_source_type: True,
        official.totals_of_the_whole: True,
        official.types_of_the_whole: True,
        official.published_totals: True,
        peers.san_francisco: True,
    },
    "Murphy (1992)": {murphy.cities: False, murphy.repeat_times: False, murphy.sketch: True},
    "Working Group (1990)": dict.fromkeys(
        [
            wgcep.table_3,
            wgcep.table_4,
            wgcep.tables_5_and_8,
            wgcep.table_9,
            wgcep.table_b1,
            wgcep.table_b2,
            wgcep.table_c1,
            wgcep.table_c2,
        ],
        False,
    ),
    "Shedlock, McGuire and Herd (1980)": {shedlock.tables_3_and_4: False, shedlock.largest: False},
    "Working Group (1996)": dict.fromkeys(
        [ncep.table_1, ncep.tables_3_and_4, ncep.table_a1], False
    ),
    "Borcherdt, Gibbs and Lajoie (1975)": {borcherdt.table_1: False, borcherdt.misfit: False},
    "Other codes": {
        peers.every_period: False,
        peers.motion_tables: True,
        peers.subduction_tables: True,
        usgs_motions.beside_openquake: False,
        usgs_motions.beside_usgs_tests: True,
        peers.openquake: False,
        peer_cases.cases: True,
        peer_cases.on_maps: True,
    },
    "OpenQuake jobs": dict.fromkeys(
        [jobs.margin, jobs.national, jobs.cases_that_run, jobs.cases_that_are_refused], False
    ),
    "Damage to buildings": {damage.beside_openquake: True, damage.beside_fema: True},
    "Recorded earthquakes": {observed.distances: True, observed.residuals: True},
}


def page_of(section: str) -> str:
    """Return the path of a section's page, within the manual."""
    return f"verification/{'-'.join(re.findall('[a-z0-9]+', section.lower()))}.md"
