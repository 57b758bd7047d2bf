"""MkDocs hooks: the notebooks and the layers' page, which live outside docs/, join the site."""

import json
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]


def on_files(files: Files, config: Any) -> Files:
    def add(name: str, content: str | bytes) -> None:
        files.append(File.generated(config, name, content=content))

    add("layers.md", (ROOT / "layers" / "README.md").read_text("utf-8").replace("../docs/", ""))
    for licence in (ROOT / "layers" / "licences").iterdir():
        add(f"licences/{licence.name}", licence.read_bytes())
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        cells = json.loads(path.read_text("utf-8"))["cells"]
        page = "\n\n".join([*map(_of_cell, cells), f"[Download this notebook]({path.name})"])
        add(f"notebooks/{path.stem}.md", page)
        add(f"notebooks/{path.name}", path.read_bytes())
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("(../layers/README.md", "(layers.md")
    return re.sub(r"\(\.\./(notebooks/[\w-]+)\.ipynb", r"(\1.md", markdown)


def _of_cell(cell: dict[str, Any]) -> str:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return source
    return "\n\n".join([f"```python\n{source}\n```", *map(_of_output, cell["outputs"])])


def _of_output(output: dict[str, Any]) -> str:
    data = {kind: "".join(lines) for kind, lines in output.get("data", {}).items()}
    if "image/png" in data:
        return f"![The result](data:image/png;base64,{data['image/png'].strip()})"
    return f"```text\n{data.get('text/plain') or ''.join(output.get('text', ''))}\n```"
