"""Write the parts of the manual that come from the code: `make manual` runs this first."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import geohaz
from geohaz.inputs.options import GROUPS, OPTIONS, default_of

FOLDER = Path(__file__).resolve().parent
SECTIONS = {
    "Maps": "city hazard_map scenario intensity open_map report",
    "Sites": "hazard_at disaggregate scenario_at intensity_at",
    "Results": "HazardMap plot_curves plot_spectra plot_disaggregation",
    "Faults": "read_faults check template forecast plot_forecast",
    "Ground and models": "download GroundMotionModel",
    "Repeat times": " ".join(f"recurrence.{name}" for name in geohaz.recurrence.__all__),
    "Errors": "GeohazError GeohazWarning",
}

_HEAD = """# Python API

This page is made from the docstrings, which `help()` shows too. Each example assumes that you have
run `import geohaz`. The equation numbers under "Repeat times" are those of
[USGS Circular 1053](references.md#the-five-bay-area-studies), by the Working Group (1990).

The tables of keywords use these names for types:

- A `Table` is a DataFrame, a GeoDataFrame, a path or the name of a bundled layer.
- A `GroundLayer` is a `Table` or an open raster.
- A `ModelChoice` is a model's name, a `GroundMotionModel`, or a list of those. It may also be a
  dict whose keys are models and whose values are weights.
- `Faults` is a `Table` or a list of tables. `Places` is a `Table` of sites, or their coordinates.
- A `FilePath` is a string or a `Path`. A `CRSLike` is a pyproj CRS, an EPSG number, or a string.
- A `Progress` is a function with three arguments: the stage, the work done, and the total work.
"""


def public(name: str) -> object:
    found = geohaz
    for part in name.split("."):
        found = getattr(found, part)
    return found


def members() -> Iterator[tuple[str, str]]:
    """Every public name, with its section."""
    for section, names in SECTIONS.items():
        for name in names.split():
            yield section, name
            if name == "HazardMap":
                yield from ((section, f"{name}.{m}") for m in vars(geohaz.HazardMap) if m[0] != "_")
            if name == "GroundMotionModel":
                yield section, f"{name}.evaluate"


def api() -> str:
    parts, last = [_HEAD], None
    for section, name in members():
        parts += [f"## {section}\n"] if section != last else []
        parts.append(_entry(name, public(name)))
        last = section
    return "\n".join(parts)


def _entry(name: str, thing: object) -> str:
    lines, parameters = [f"### `{name}`\n"], {}
    if inspect.isfunction(thing):
        parameters = {k: p for k, p in inspect.signature(thing).parameters.items() if k != "self"}
        call = [k for k, p in parameters.items() if p.kind != p.KEYWORD_ONLY]
        call += ["*, ..."] if len(call) < len(parameters) else []
        lines.append(
            f"```python\n{name.replace('HazardMap.', 'result.')}({', '.join(call)})\n```\n"
        )
    text, *sections = re.split(r"\n\n(Args|Attributes|Returns|Example):\n", inspect.getdoc(thing))
    lines.append(text + "\n")
    for heading, body in zip(sections[::2], map(textwrap.dedent, sections[1::2])):
        if heading == "Returns":
            lines.append(f"**Returns:** {body}\n")
        elif heading == "Example":
            words, _, code = body.partition(">>>")
            lines.append(f"{words}```pycon\n>>>{code}\n```\n")
        else:
            lines.append(_table(body, parameters))
    return "\n".join(lines)


def _table(body: str, parameters: dict[str, inspect.Parameter]) -> str:
    rows = ["| name | meaning |", "|---|---|"]
    for name, meaning in re.findall(r"^(\w+): (.*(?:\n .*)*)", body, re.MULTILINE):
        kind = parameters[name].annotation if name in parameters else ""
        kind = kind if isinstance(kind, str) else inspect.formatannotation(kind)
        kind = (
            re.sub(r"\b(?:\w+\.)+(?=[A-Z])", "", kind)
            .removesuffix(" | None")
            .replace(" | ", " or ")
        )
        rows.append(f"| `{name}` | {_cell(meaning)}{f' Type: `{kind}`.' if kind else ''} |")
    return "\n".join(rows) + "\n"


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|").replace("*", "\\*")


def options() -> str:
    rows = ["| option | meaning | default |", "|---|---|---|"]
    for name in (name for group in GROUPS.values() for name in group):
        option = OPTIONS[name]
        flag = f"`--{name.replace('_', '-')}`{' +' if option.is_repeatable else ''}"
        more = f" [More]({option.page})" if option.page else ""
        cells = (
            re.sub(r"--[a-z\d-]+", r"`\g<0>`", _cell(t)) for t in (option.help, default_of(name))
        )
        rows.append(f"| {flag} | {next(cells)}{more} | {next(cells)} |")
    return "\n".join(rows)


def pages() -> dict[Path, str]:
    reference = (FOLDER / "reference.md").read_text("utf-8")
    table = re.compile(r"^\| option \| meaning \| default \|$(\n\|.*)*", re.MULTILINE)
    return {
        FOLDER / "api.md": api(),
        FOLDER / "reference.md": table.sub(lambda _: options(), reference),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
