"""Run every notebook and save it with small figures: `make notebooks`."""

import base64
import io
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).resolve().parent


def execute(path: Path) -> nbformat.NotebookNode:
    """In an empty folder, so that what it writes is thrown away."""
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook, timeout=300, record_timing=False, resources={"metadata": {"path": folder}}
        ).execute()
    return notebook


def shrink(notebook: nbformat.NotebookNode) -> None:
    """Figures go to 128 colours. Warnings, which hold paths, and interactive maps are dropped."""
    notebook.metadata.pop("language_info", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            kept = (o for o in cell.outputs if o.get("name") != "stderr")
            cell.outputs = [
                o for o in kept if "<iframe" not in o.get("data", {}).get("text/html", "")
            ]
        for data in (output.get("data", {}) for output in cell.get("outputs", ())):
            if "image/png" in data:
                picture, small = (
                    Image.open(io.BytesIO(base64.b64decode(data["image/png"]))),
                    io.BytesIO(),
                )
                picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
                    small, "png", optimize=True
                )
                data["image/png"] = base64.b64encode(small.getvalue()).decode()


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(FOLDER.glob("*.ipynb")):
        start = time.perf_counter()
        notebook = execute(path)
        shrink(notebook)
        nbformat.write(notebook, path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s, {path.stat().st_size // 1000} kB")
