"""Small OpenQuake jobs, written from their parts."""

import itertools

import geohaz

KEYS = {
    "calculation_mode": "classical",
    "sites": "0.1 0.1, 0.5 -0.2",
    "source_model_logic_tree_file": "tree.xml",
    "gsim": "BooreEtAl2014",
    "investigation_time": 50,
    "intensity_measure_types_and_levels": '{"PGA": [0.05, 0.2]}',
    "truncation_level": 3,
    "maximum_distance": 200,
    "width_of_mfd_bin": 0.25,
    "reference_vs30_value": 600,
}
STYLE = (
    "<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio><nodalPlaneDist>"
    '<nodalPlane probability="1" strike="20" dip="60" rake="90"/></nodalPlaneDist><hypoDepthDist>'
    '<hypoDepth probability="0.3" depth="6"/><hypoDepth probability="0.7" depth="11"/>'
    "</hypoDepthDist>"
)
DEPTHS = "<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth>"


def point(name, lon=0.0, a=3.5, b=1.0, least=5.0, greatest=7.0, region="Active Shallow Crust"):
    return (
        f'<pointSource id="{name}" name="{name}" tectonicRegion="{region}"><pointGeometry><Point>'
        f"<pos>{lon} 0</pos></Point>{DEPTHS}</pointGeometry>{STYLE}<truncGutenbergRichterMFD "
        f'aValue="{a}" bValue="{b}" minMag="{least}" maxMag="{greatest}"/></pointSource>'
    )


def branch_set(kind, branches, **conditions):
    attributes = " ".join(f'{key}="{value}"' for key, value in conditions.items())
    each = (
        f'<logicTreeBranch branchID="{model}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{weight}</uncertaintyWeight></logicTreeBranch>"
        for model, weight in branches.items()
    )
    opening = f'<logicTreeBranchSet uncertaintyType="{kind}" {attributes}>'
    return f"{opening}{''.join(each)}</logicTreeBranchSet>"


def job_writer(tmp_path):
    """Return a function that writes a job of some source models, branch sets and keys."""
    folders = (tmp_path / str(number) for number in itertools.count())

    def write(models=None, sets=None, **keys):
        (folder := next(folders)).mkdir()
        models = models if isinstance(models, dict) else {"a.xml": models or point("p")}
        for name, sources in models.items():
            (folder / name).write_text(f"<nrml><sourceModel>{sources}</sourceModel></nrml>")
        sets = sets or [branch_set("sourceModel", {"a.xml": 1})]
        (folder / "tree.xml").write_text(f"<nrml><logicTree>{''.join(sets)}</logicTree></nrml>")
        lines = (f"{key} = {value}" for key, value in (KEYS | keys).items() if value is not None)
        (folder / "job.ini").write_text("\n".join(["[general]", *lines]))
        return folder / "job.ini"

    return write


def curves(path, points=None, **options):
    return geohaz.hazard_at(points, preset=path, **options).filter(like="probability").to_numpy()
