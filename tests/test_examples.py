"""The examples of the README and the guides run as they are written, and print what is shown.

The publishers are on loopback. Each map gets coarse cells, to be quick.
"""

import re
import shlex
import shutil
from functools import partial
from types import SimpleNamespace

import pytest
from stand_ins import publishers

import geohaz
from geohaz.cli import output
from verification.common import ROOT

GUIDES = ["index", "thesis", "planner", "damage", "qgis", "geologist", "openquake", "tasks"]
PAGES = [ROOT / "README.md", *(ROOT / "docs" / f"{name}.md" for name in GUIDES)]
MAPS = ("city", "map", "scenario", "intensity")


def commands_in(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def assert_printed(shown, printed):
    """Spaces and the ends of lines do not count, and ... stands for anything."""
    for line in filter(None, map(str.split, shown.splitlines())):
        pattern = ".*".join(map(re.escape, " ".join(line).split("...")))
        assert re.search(pattern, " ".join(printed.split())), f"{' '.join(line)}\n\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_examples(page, cli, publisher, data, tmp_path, monkeypatch):
    publisher.answer, examples = publishers(), ROOT / "docs" / "examples"
    for source, target in ((examples, "docs/examples"), (examples, ""), (examples / "margin", "")):
        shutil.copytree(source, tmp_path / target, dirs_exist_ok=True)
    terminal = SimpleNamespace(stdout=SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr(output, "sys", terminal)
    monkeypatch.setattr(geohaz, "city", partial(geohaz.city, cell="2km"))
    blocks = re.findall(r"^```(sh|python|text)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    assert blocks
    printed = ""
    for language, block in blocks:
        if language == "text":
            assert_printed(block, printed)
        elif language == "python":
            exec(block, {})
        else:
            printed = ""
            for program, *words in commands_in(block):
                assert program == "geohaz"
                result = cli(*words, *(["--cell", "2km"] if words[0] in MAPS else []))
                printed += result.output
