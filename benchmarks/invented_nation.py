"""An invented national model that is built as real ones are, written as an OpenQuake job."""

from pathlib import Path

import numpy as np

CITY = (-71.0, -33.0)

_NRML = (
    '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
    "{}</nrml>"
)
_CRUST, _SLAB = "Active Shallow Crust", "Subduction IntraSlab"
_MODELS = {
    _CRUST: {"BooreEtAl2014": 0.4, "ChiouYoungs2014": 0.3, "AkkarEtAlRjb2014": 0.3},
    _SLAB: {"ZhaoEtAl2006SSlab": 0.5, "AbrahamsonEtAl2015SSlab": 0.5},
}
_JOB = """[general]
calculation_mode = classical
sites = {} {}
number_of_logic_tree_samples = 0
rupture_mesh_spacing = 5
width_of_mfd_bin = 0.1
area_source_discretization = 10
reference_vs30_type = measured
reference_vs30_value = 760
reference_depth_to_2pt5km_per_sec = 0.6
reference_depth_to_1pt0km_per_sec = 40
source_model_logic_tree_file = sources.xml
gsim_logic_tree_file = models.xml
investigation_time = 50
intensity_measure_types_and_levels = {{"PGA": logscale(0.005, 2, 20)}}
truncation_level = 3
maximum_distance = 300
poes = 0.1
"""


def write_job(folder: Path, zones: tuple[int, int] = (5, 8), points: int = 800) -> Path:
    """Write two branches, each with so many zones (across, down) and slab points."""
    folder.mkdir(exist_ok=True)
    for number in (1, 2):
        random = np.random.default_rng(number)
        corners = np.array(CITY) + 2 * (np.argwhere(np.ones(zones)) - np.divide(zones, 2))
        areas = [_zone(n, corner + 0.3 * number, random) for n, corner in enumerate(corners)]
        groups = {_CRUST: areas, _SLAB: [_point(n, random) for n in range(points)]}
        text = "".join(
            f'<sourceGroup name="{label}" tectonicRegion="{label}">{"".join(own)}</sourceGroup>'
            for label, own in groups.items()
        )
        _write(folder / f"branch{number}.xml", f'<sourceModel name="b">{text}</sourceModel>')
    _write(
        folder / "sources.xml", _tree("sourceModel", {"": {"branch1.xml": 0.6, "branch2.xml": 0.4}})
    )
    _write(folder / "models.xml", _tree("gmpeModel", _MODELS))
    (folder / "job.ini").write_text(_JOB.format(*CITY))
    return folder / "job.ini"


def _write(path: Path, content: str) -> None:
    path.write_text(_NRML.format(content))


def _tree(kind: str, sets: dict[str, dict[str, float]]) -> str:
    text = ""
    for number, (label, weights) in enumerate(sets.items()):
        region = f' applyToTectonicRegionType="{label}"' if label else ""
        text += f'<logicTreeBranchSet uncertaintyType="{kind}" branchSetID="s{number}"{region}>'
        for branch, (model, weight) in enumerate(weights.items()):
            text += (
                f'<logicTreeBranch branchID="b{number}{branch}"><uncertaintyModel>{model}'
                f"</uncertaintyModel><uncertaintyWeight>{weight}</uncertaintyWeight>"
                "</logicTreeBranch>"
            )
        text += "</logicTreeBranchSet>"
    return f'<logicTree logicTreeID="t">{text}</logicTree>'


def _depths(top: float, bottom: float) -> str:
    return (
        f"<upperSeismoDepth>{top}</upperSeismoDepth><lowerSeismoDepth>{bottom}</lowerSeismoDepth>"
    )


def _earthquakes(scaling: str, first: float, rates: np.ndarray, planes: list, depths: list) -> str:
    of_planes = "".join(
        f'<nodalPlane probability="{1 / len(planes)}" strike="{s:.0f}" dip="{d}" rake="{r}"/>'
        for s, d, r in planes
    )
    of_depths = "".join(f'<hypoDepth probability="{1 / len(depths)}" depth="{d}"/>' for d in depths)
    return (
        f"<magScaleRel>{scaling}</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>"
        f'<incrementalMFD minMag="{first}" binWidth="0.1"><occurRates>'
        f"{' '.join(f'{rate:.5e}' for rate in rates)}</occurRates></incrementalMFD>"
        f"<nodalPlaneDist>{of_planes}</nodalPlaneDist><hypoDepthDist>{of_depths}</hypoDepthDist>"
    )


def _zone(number: int, corner: np.ndarray, random: np.random.Generator) -> str:
    ring = " ".join(f"{x:.3f} {y:.3f}" for x, y in corner + [(0, 0), (2, 0), (2, 2), (0, 2)])
    rates = 10 ** (random.uniform(-2.2, -1) - random.uniform(0.8, 1.1) * 0.1 * np.arange(28))
    planes = [(random.uniform(0, 359), 90, 0), (random.uniform(0, 359), 45, 90)]
    return (
        f'<areaSource id="z{number}" name="Zone {number}"><areaGeometry><gml:Polygon><gml:exterior>'
        f"<gml:LinearRing><gml:posList>{ring}</gml:posList></gml:LinearRing></gml:exterior>"
        f"</gml:Polygon>{_depths(0, 25)}</areaGeometry>"
        f"{_earthquakes('WC1994', 4.75, rates, planes, [6, 14])}</areaSource>"
    )


def _point(number: int, random: np.random.Generator) -> str:
    east, north = random.uniform(-1.5, 1.5), random.uniform(-3, 3)
    depth = round(110 + 35 * east + random.uniform(-8, 8), 1)
    rates = 10 ** (random.uniform(-4.2, -3.4) - 0.1 * np.arange(28))
    return (
        f'<pointSource id="p{number}" name="p{number}"><pointGeometry><gml:Point><gml:pos>'
        f"{CITY[0] + east:.3f} {CITY[1] + north:.3f}</gml:pos></gml:Point>{_depths(40, 220)}"
        f"</pointGeometry>{_earthquakes('StrasserIntraslab', 5.05, rates, [(0, 60, -90)], [depth])}"
        "</pointSource>"
    )
