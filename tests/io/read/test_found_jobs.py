"""Jobs that turn on OpenQuake's own rules.

Each openquake.json has the count of sites, and the first site's curve, from the real engine.
`make cases` writes them.
"""

import json
import shutil

import numpy as np
import pytest
from cases import FOUND, told

import geohaz
from geohaz import GeohazError

ENGINE = FOUND / "engine"
WARNINGS = {
    "sites_csv_vs30": "reference values win",
    "skip_level": "OpenQuake 3.26 drops it",
    "backarc": "OpenQuake 3.26 ignores",
}


def curves(path):
    return geohaz.hazard_at(preset=path).filter(like="probability").to_numpy()


@pytest.fixture
def edited(tmp_path):
    """The plain job, with one of its texts replaced."""

    def write(old, new):
        job = shutil.copytree(FOUND / "job", tmp_path / "job", dirs_exist_ok=True) / "job.ini"
        assert old in (text := job.read_text())
        job.write_bytes(text.replace(old, new).encode())
        return job

    return write


@pytest.mark.parametrize("name", sorted(p.parent.name for p in ENGINE.glob("*/openquake.json")))
def test_a_job_agrees_with_the_engine(name):
    """Tolerance: 2 % where the chance is over 0.001."""
    theirs = json.loads((ENGINE / name / "openquake.json").read_text())
    ours, meant = curves(ENGINE / name / "job.ini"), np.array(theirs["p"])
    assert len(ours) == theirs["n"]
    if name == "skip_level":  # the engine drops a branch set on one path, and we keep it
        assert ours[0][np.abs(meant - 0.529).argmin()] == pytest.approx(0.499, abs=0.001)
    else:
        assert ours[0][meant > 0.001] == pytest.approx(meant[meant > 0.001], rel=0.02)


@pytest.mark.parametrize("name", WARNINGS)
def test_the_run_says_where_it_sets_an_input_aside_or_differs(name):
    with told(WARNINGS[name]):
        curves(ENGINE / name / "job.ini")


def test_a_tiny_rate_is_valid():
    assert np.isfinite(curves(ENGINE / "tiny_rate" / "job.ini")).all()


@pytest.mark.parametrize(
    "name",
    [
        "use_rates_0",
        "use_rates_comment",
        "vs30_type_case",
        "backslash",
        "backslash_in_tree",
        "file_case",
    ],
)
def test_another_way_to_write_the_same_job(name):
    found = curves(FOUND / "job" / f"{name}.ini")
    assert found == pytest.approx(curves(FOUND / "job" / "job.ini"))
    assert found[0, 0] == pytest.approx(0.477, abs=0.001)


@pytest.mark.parametrize(
    "old, new",
    [
        ("\n", "\r"),
        ("= measured", '= "measured"  ; by borehole'),
        ("[erf]", "[erf]\nuse_rates = no\nhoriz_comp_to_geom_mean = 0\nreference_backarc = False"),
    ],
)
def test_line_ends_quotes_and_comments(edited, old, new):
    assert curves(edited(old, new)) == pytest.approx(curves(FOUND / "job" / "job.ini"))


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("[erf]", "[erf]\nuse_rates = maybe", "use_rates is 'maybe'"),
        ("= measured", "= measure", "reference_vs30_type is 'measure'"),
        ("distance = 200", f"distance = {'-' * 100_000}1", "cannot read maximum_distance"),
        ("bin = 0.1", "bin = 0", "width_of_mfd_bin is 0"),
        ("time = 50", "time = nan", "cannot read investigation_time"),
        ("= tree.xml", "= tree.xml tree_bs.xml", "more than one file"),
        ("[erf]", "[erf]\nsource_nodes = faults", "source_nodes has faults"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_value_is_refused_by_its_key(edited, old, new, words):
    with pytest.raises(GeohazError, match=words):
        curves(edited(old, new))


@pytest.mark.parametrize(
    "name, words",
    [
        ("same_place", "more than one ground at"),
        ("spacing_0", "region_grid_spacing is 0"),
        ("grid_40m", "make a map instead"),
    ],
)
def test_sites_that_cannot_be_are_refused(name, words):
    with pytest.raises(GeohazError, match=words):
        curves(FOUND / "job" / f"{name}.ini")


def test_every_file_of_sites_is_read():
    assert len(curves(FOUND / "job" / "two_site_files.ini")) == 2


def test_a_tile_takes_its_turn_of_the_sites(edited):
    found = curves(edited("[erf]", "[erf]\ntile_spec = [2, 2]"))
    assert found == pytest.approx(curves(FOUND / "job" / "job.ini")[1:])
