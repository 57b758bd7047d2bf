"""Each notebook runs, and can be read without running it."""

import nbformat
import pytest

from notebooks.refresh import FOLDER, execute

NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def pictures(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_small_and_shows_its_figures(path):
    assert path.stat().st_size < 400_000
    assert pictures(nbformat.read(path, 4)) > 0


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs(path):
    assert pictures(execute(path)) == pictures(nbformat.read(path, 4))
