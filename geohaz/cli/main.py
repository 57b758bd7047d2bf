"""The commands. Anything heavy is imported inside them, so that `--help` is quick."""

import atexit
import gc
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import geohaz
from geohaz import processes
from geohaz.cli.console import console
from geohaz.errors import remark
from geohaz.inputs.options import (
    COMMON,
    DEFAULTS,
    FAULT_LAYERS,
    GROUNDS,
    GROUPS,
    OPTIONS,
    PRESETS,
    TAKEN_BY,
    Option,
    default_of,
)

Options = dict[str, Any]

_FOR_HELPER = ["geohaz.hazard.outputs.registry", "geohaz.io.write.printing", "textalloc"]
_FOR_HELPER += ["matplotlib.backends.backend_pdf"]
_is_own_process = False  # the commands can also be called within another program

_FIRST_STEPS = """geohaz maps the chance of strong earthquake shaking. Three commands to try:

  geohaz city Oakland
      A city's maps and report from the 2023 USGS model, in the folder geohaz-out
  geohaz sites --preset usgs2023 --at -122.27 37.80
      One place's hazard, in sentences
  geohaz map --faults my_faults.shp --exceed 0.2g
      A map from your own faults

`geohaz --help` lists every command, and `geohaz map --help` its options."""


def _without_types(parameters: list[Any]) -> list[Any]:
    """Newer versions of typer show a flag as <bool>, and an argument as <str>, with no setting."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", True):
            parameter.display_type_rich = lambda *args, **keywords: None
    return parameters


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    epilog=f"Presets: {PRESETS}.\n\nFault layers: {FAULT_LAYERS}.\n\nGround: {GROUNDS}.",
    help="Maps of the probability of strong earthquake shaking, from faults and geology.",
    invoke_without_command=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Folder = Annotated[Path, typer.Option(metavar="DIR", help="The map folder to write.")]
Zones = Annotated[
    str | None,
    typer.Option(
        metavar="census|FILE",
        help="Polygons, such as wards or tracts; or census, for the US Census's block groups.",
    ),
]
Assets = Annotated[
    str | None, typer.Option(metavar="FILE", help="Points, such as schools, to assess and rank.")
]
ShownLayer = Annotated[
    str | None, typer.Option(metavar="NAME", help="The layer to show and rank by.")
]
_USUAL_FOLDER = Path("geohaz-out")


class _Command(TyperCommand):
    """Lets `--basemap` stand without a value, which typer has no means to say."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = []
        for word, following in zip(args, [*args[1:], "-"]):
            is_bare = word == "--basemap" and (following[:1] == "-" or Path(following).is_dir())
            words.append(f"{word}={DEFAULTS['basemap']}" if is_bare else word)
        return super().parse_args(ctx, words)


def command(name: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command, with the shared options that it takes in place of its `**options`."""

    def register(function: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(function).parameters.values() if p.name != "options"]
        taken = [(group, key) for group in GROUPS for key in GROUPS[group]]
        taken = [(group, key) for group, key in taken if key in TAKEN_BY.get(name, ())]
        common = COMMON.get(name, [])
        shared = [_parameter(name, key, None) for key in common]
        shared += [_parameter(name, key, group) for group, key in taken if key not in common]
        function.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
        function.__annotations__ = {p.name: p.annotation for p in own + shared}
        return app.command(name, cls=_Command)(function)

    return register


def _parameter(command: str, name: str, panel: str | None) -> inspect.Parameter:
    """An option with no `panel` goes in the help's first one, beside the command's own."""
    option = OPTIONS[name]
    flag = typer.Option(
        f"--{name.replace('_', '-')}",
        metavar=option.metavar,
        help=_help(command, name, option),
        show_default=False,
        rich_help_panel=panel,
    )
    kind = list[str] | None if option.kind == str | None else option.kind
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, flag]
    )


def _help(command: str, name: str, option: Option) -> str:
    default = default_of(name, command)
    usual = "" if default in ("none", "off") else f" Default: {default}."
    return option.help + (" Repeatable." if option.is_repeatable else "") + usual


def _given(options: Options) -> Options:
    """The options that were typed. Texts come as lists, so that a repeat is not lost unsaid."""
    given = {key: value for key, value in options.items() if value not in (None, False, [], ())}
    for group in GROUPS.values():
        for key in (key for key in given if key in group and group[key].kind == str | None):
            *earlier, given[key] = given[key]
            if set(earlier) - {given[key]}:
                flag = f"--{key.replace('_', '-')}"
                remark(f"{flag} takes one value, so only the last, '{given[key]}', was used")
    for key in given.keys() & {"gmm", "max_distance"}:
        by_region = {re.sub(r"oq:.*|[^:]*$", "", text): text for text in given[key]}
        if set(given[key]) - set(by_region.values()):
            kept = " and ".join(f"'{text}'" for text in by_region.values())
            flag = f"--{key.replace('_', '-')}"
            remark(f"{flag} takes one value for a region, so only the last, {kept}, was used")
        given[key] = list(by_region.values())
    return given


@contextmanager
def _early_helper(options: Options) -> Iterator[None]:
    """Start a helper process now. It is then ready when there are tiles or pictures to share."""
    with processes.helpers() as helpers:
        is_alone = str(options.get("workers")) == "1" or processes.usable_cores() == 1
        if _is_own_process and not is_alone:
            helpers.start(1, _FOR_HELPER)
        yield


def _make_map(function: str, out: Path, options: Options) -> None:
    with console() as screen, _early_helper(options):
        from geohaz.cli import output

        result = getattr(geohaz, function)(out=out, progress=screen, **_given(options))
        output.list_folder(screen, result, out)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"geohaz {geohaz.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    context: typer.Context,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    if context.invoked_subcommand is None:
        print(_FIRST_STEPS)


@command("city")
def city(
    name: Annotated[
        list[str] | None, typer.Argument(help='A city or a county, such as "Oakland, CA".')
    ] = None,
    zones: Zones = None,
    assets: Assets = None,
    layer: ShownLayer = None,
    out: Folder = _USUAL_FOLDER,
    **options: Any,
) -> None:
    """Make the earthquake section of a plan, from the name of a city or a county."""
    with console() as screen, _early_helper(options):
        typed = " ".join(name) if name else None  # so that a name needs no quotes
        result = geohaz.city(
            typed,
            zones=zones,
            assets=assets,
            layer=layer,
            out=out,
            progress=screen,
            **_given(options),
        )
        screen.say(f"Wrote {out}, with these maps and a QGIS project:")
        screen.say(*(f"  {layer}.tif" for layer in result))
        screen.say(f"Open the report: {out / 'report' / 'report.html'}")


@command("map")
def map_(out: Folder = _USUAL_FOLDER, **options: Any) -> None:
    """Map the chance of shaking, as GIS layers, pictures and a QGIS project."""
    _make_map("hazard_map", out, options)


@command("sites")
def sites(
    points: Annotated[
        str | None,
        typer.Argument(help="A table with lon and lat, a point layer or a town; else a job's own."),
    ] = None,
    at: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LON LAT", help="One place, answered in sentences."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help=".csv, .xlsx, .gpkg, .geojson or .fgb; by default they are printed.",
        ),
    ] = None,
    disaggregate: Annotated[
        bool,
        typer.Option(
            "--disaggregate",
            help="Also split the hazard by fault, magnitude, distance and epsilon.",
        ),
    ] = False,
    **options: Any,
) -> None:
    """Find the chance of shaking or of damage at your own points."""
    from geohaz.cli import output

    with console(notes_to_stderr=out is None) as screen:
        if points is not None and at is not None:
            raise geohaz.GeohazError("give one of a table of sites and --at LON LAT")
        if at is not None and out is None and not disaggregate:
            output.one_place(screen, *at, _given(options))
        else:
            output.sites(screen, [at] if at else points, out, disaggregate, _given(options))


@command("forecast")
def forecast(
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv or .xlsx to write.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png of probability against time.")
    ] = None,
    **options: Any,
) -> None:
    """Find the chance that each fault breaks, and that any of them does."""
    from geohaz.cli import output

    with console() as screen:
        output.forecast(screen, out, plot, _given(options))


@command("intensity")
def intensity(out: Folder = _USUAL_FOLDER, **options: Any) -> None:
    """Map the greatest intensity that the faults can bring, on the 1906 scale."""
    _make_map("intensity", out, options)


@command("scenario")
def scenario(out: Folder = _USUAL_FOLDER, **options: Any) -> None:
    """Map the shaking when one fault breaks. Name that fault with --fault."""
    _make_map("scenario", out, options)


@command("report")
def report(
    folder: Annotated[Path, typer.Argument(help="A map folder.")],
    zones: Zones = None,
    assets: Assets = None,
    layer: ShownLayer = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default FOLDER/report.")
    ] = None,
    **options: Any,
) -> None:
    """Write a short report on a map folder, and rank its zones."""
    with console() as screen:
        out = out or folder / "report"
        tables = "zones.csv, assets.csv" if assets else "zones.csv"
        geohaz.report(folder, zones, assets=assets, layer=layer, out=out, **_given(options))
        screen.say(f"Wrote {out}: report.html, report.gpkg, {tables}, caveats.txt")


@command("check")
def check(
    file: Annotated[
        str | None, typer.Argument(help="A fault or geology file, or a bundled name.")
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The .png of the faults and their dip sides.")
    ] = Path("geohaz-check.png"),
    **options: Any,
) -> None:
    """Show how geohaz reads a file of faults or of geology, and list its problems."""
    from geohaz.cli import output

    with console() as screen:
        output.check(screen, file, out, _given(options))


@command("template")
def template(
    file: Annotated[
        Path | None, typer.Argument(help="A .gpkg or .shp; by default faults.gpkg.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The same, as an option.")
    ] = None,
    crs: Annotated[
        str, typer.Option("--crs", metavar="CRS", help="The layer's CRS.")
    ] = "EPSG:4326",
) -> None:
    """Write a blank layer of faults to draw in."""
    with console() as screen:
        if file and out and file != out:
            raise geohaz.GeohazError(f"name the template once: '{file}' or --out '{out}'")
        screen.say(f"Wrote {geohaz.template(file or out or 'faults.gpkg', crs)}")


@command("download")
def download(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Names that --list shows; by default the two geologic maps."),
    ] = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="A mirror to fetch one map from.")
    ] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="Show each map's size, licence and state.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Try each address, and say which answer.")
    ] = False,
    **options: Any,
) -> None:
    """Fetch official data now, so that later runs can work offline."""
    from geohaz.cli import fetching

    with console() as screen:
        if url and len(names or []) != 1:
            raise geohaz.GeohazError("--url is for one map: name it")
        if listing:
            fetching.show(screen, names)
        if check:
            fetching.check(screen, names, url)
        if not listing and not check:
            fetching.fetch(screen, names, url, _given(options))


def main() -> None:
    global _is_own_process
    _is_own_process = True
    processes.collect_rarely()
    atexit.register(gc.freeze)  # Python's last search for garbage would take half a second
    app(prog_name="geohaz")
