"""The root of the USGS's own nshm-conus folder, of which two parts are read."""

from pathlib import Path

NAME = "nshm-conus"

_SYSTEM = Path("active-crust/fault/wus-system/branch-avg")
_GRID = Path("active-crust/grid/grid-data")
_BRANCH_AVERAGE = "branch-avg-grid.csv"


def is_root(given: object) -> bool:
    return isinstance(given, str | Path) and (Path(given).expanduser() / _SYSTEM.parts[0]).is_dir()


def parts_of(given: object) -> list[object]:
    """Where a root's sources are. Anything else stands for itself."""
    return list(parts_read(Path(str(given)).expanduser())) if is_root(given) else [given]


def parts_read(root: Path) -> list[Path]:
    grid = root / _GRID / _BRANCH_AVERAGE
    return [
        path for path in (root / _SYSTEM, grid if grid.exists() else root / _GRID) if path.exists()
    ]


def parts_unread(root: Path) -> list[str]:
    """The folders beside those that lead to the parts that are read, and any other grids."""
    read = parts_read(root)
    on_the_way = {folder for path in read for folder in path.parents} - set(root.parents)
    beside = {path for folder in on_the_way for path in folder.iterdir()} - on_the_way - set(read)
    folders = {path for path in beside if path.is_dir() and not path.name.startswith(".")}
    grids = {path for path in beside if path.suffix == ".csv" and path.parent == root / _GRID}
    return sorted(path.relative_to(root).as_posix() for path in folders | grids)


def missing(root: Path) -> str:
    return f"{root.name} has neither {_SYSTEM.as_posix()} nor a grid in {_GRID.as_posix()}"
