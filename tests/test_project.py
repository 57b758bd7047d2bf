"""The shape of the package, and that its manual keeps up with it."""

import ast
import re
import subprocess
import sys

import pytest

import geohaz
from geohaz.gmm.registry import NAMES, OF_OPENQUAKE, SETS
from geohaz.sources.schema import COLUMNS
from verification.common import ROOT

ORDER = (
    "version messages errors processes inputs geo recurrence kernel sites atlas gmm ruptures "
    "sources results hazard request viz io.checksums io.moving io.read.formats io.read.remote "
    "io.read.nshm.model io.read.places io.read.sites io.read.openquake io.read.faults "
    "io.read.nshm io.read.presets io.read.folder io.write explain runs api cli"
)
PAGES = [ROOT / "README.md", ROOT / "layers" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def rank(module):
    inner = module.removeprefix("geohaz.") + "."
    return next((i for i, name in enumerate(ORDER.split()) if inner.startswith(f"{name}.")), None)


def test_imports_flow_one_way():
    checked = 0
    for path in (ROOT / "geohaz").rglob("*.py"):
        own = rank(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if (
                own is not None
                and isinstance(node, ast.ImportFrom)
                and node.module.startswith("geohaz")
            ):
                for alias in node.names:
                    checked += 1
                    assert rank(f"{node.module}.{alias.name}") <= own, (
                        f"{path} imports {node.module}"
                    )
                    is_kernel = path.parent.name == "kernel" and path.name != "jit.py"
                    assert not is_kernel or node.module.startswith("geohaz.kernel")
    assert checked > 100


def test_every_model_is_documented():
    page = (ROOT / "docs" / "models.md").read_text("utf-8")
    assert [name for name in [*NAMES, *SETS, *OF_OPENQUAKE] if f"`{name}`" not in page] == []


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geohaz", "map", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "exceed" in done.stdout and not re.search(
        r"\| +(numpy|numba|pandas|matplotlib)$", done.stderr, re.M
    )


def test_every_public_name_and_column_is_documented():
    reference, faults = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("reference.md", "faults.md")
    )
    assert [name for name in geohaz.__all__ if f"`{name}" not in reference] == []
    assert [name for name in COLUMNS if f"`{name}`" not in faults] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^):#]+)[^)]*\)", page.read_text("utf-8"))
    links = [link for link in links if link != "https"]
    assert [link for link in links if not (page.parent / link).exists()] == []
