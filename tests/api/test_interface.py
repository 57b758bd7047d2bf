"""The public interface: what was released, and that Python, the commands and presets agree."""

import doctest
import inspect
import json
import re
import typing

import pandas as pd
import pytest
import typer
from cases import NEAR, STORED, b
from matplotlib.colors import to_hex

import geohaz
from docs import write
from geohaz import GeohazError
from geohaz.cli.main import app
from geohaz.gmm.registry import NAMES, SETS
from geohaz.inputs import bundled, options
from geohaz.io.read.remote import official
from geohaz.request.settings import Settings

RELEASES = sorted(STORED.glob("interface-*.json"))
COMMANDS = typer.main.get_command(app).commands
PUBLIC = {name: write.public(name) for _, name in write.members()}
FUNCTIONS = {name: one for name, one in PUBLIC.items() if inspect.isfunction(one)}
OPTIONS_OF = {name: name for name in options.TAKEN_BY} | {
    "hazard_map": "map",
    "hazard_at": "sites",
    "disaggregate": "sites",
    "plot_forecast": "forecast",
}


def flags(command):
    return {flag for parameter in COMMANDS[command].params for flag in parameter.opts}


@pytest.mark.parametrize("stored", RELEASES, ids=lambda path: path.stem)
def test_all_that_was_released_is_still_there(stored):
    release = json.loads(stored.read_text("utf-8"))
    assert all(write.public(name) is not None for name in release["names"].split())
    for name, released in release["functions"].items():
        now = inspect.signature(write.public(name)).parameters
        positional = released["positional"].split()
        assert list(now)[: len(positional)] == positional, name
        assert set(released["keywords"].split()) <= set(now), name
        added = now.keys() - {*positional, *released["keywords"].split()}
        assert all(now[key].default is not inspect.Parameter.empty for key in added), name
    for command, released in release["commands"].items():
        assert set(released.split()) <= flags(command), command


def test_python_the_commands_and_presets_take_the_same_options():
    every = {name for names in options.TAKEN_BY.values() for name in names}
    assert every == set(options.OPTIONS) == {*Settings.parsers(), "preset"}
    types = {}
    for name in OPTIONS_OF.keys() & FUNCTIONS.keys() - {"download"}:
        keywords = inspect.signature(FUNCTIONS[name]).parameters
        assert keywords.keys() & every == set(options.TAKEN_BY[OPTIONS_OF[name]]), name
        for key in keywords.keys() & every:
            assert keywords[key].default is None
            assert types.setdefault(key, keywords[key].annotation) == keywords[key].annotation
    for command in COMMANDS.keys() & options.TAKEN_BY.keys():
        assert {f"--{key.replace('_', '-')}" for key in options.TAKEN_BY[command]} <= flags(command)
    assert typing.get_type_hints(geohaz.hazard_map)["years"] == float | None


def test_a_misspelt_keyword_gets_a_hint():
    with pytest.raises(GeohazError, match="unknown option 'yeers': did you mean 'years'"):
        geohaz.hazard_map(yeers=30)


def test_the_help_lists_what_is_bundled_and_shows_no_types(cli):
    for listed, names in (
        (options.PRESETS, bundled.names("presets")),
        (options.FAULT_LAYERS, [*bundled.names("faults"), "nshm2023-cascadia", "nshm2023-east"]),
        (options.GROUNDS, {*official.MAPS, *bundled.names("geology")} - {"census", "nshm-conus"}),
        (options.MODELS, [*NAMES, *SETS]),
    ):
        assert set(listed.split(", ")) == set(names)
    assert len(re.findall(r"^  geohaz ", cli().stdout, re.MULTILINE)) == 3
    assert "usgs2023" in cli("--help").stdout
    for words in ([], *([name] for name in COMMANDS)):
        assert not re.search(r"<(bool|str|path)>", cli(*words, "--help").stdout), words


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"GroundMotionModel.evaluate"}))
def test_a_docstring_has_every_parameter_and_its_default(name):
    text = inspect.getdoc(FUNCTIONS[name])
    entries = dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", text, re.MULTILINE))
    for key, parameter in inspect.signature(FUNCTIONS[name]).parameters.items():
        if key != "self":
            assert (
                parameter.annotation is not parameter.empty
                and parameter.kind != parameter.VAR_KEYWORD
            )
            assert entries[key] and (
                parameter.default is parameter.empty or "Default:" in entries[key]
            )
    assert "\nReturns:\n" in text and ">>> " in text and ".md" not in text


@pytest.mark.parametrize(
    "name", ["__doc__", *(n for n in PUBLIC if ">>>" in (PUBLIC[n].__doc__ or ""))]
)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PUBLIC.get(name, geohaz).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"geohaz": geohaz}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_the_manual_is_as_the_code_writes_it():
    assert {name.split(".")[0] for name in PUBLIC} == set(geohaz.__all__) - {"__version__"}
    for path, text in write.pages().items():
        assert path.read_text("utf-8") == text, "run `make manual`"


def test_a_result_shows_itself_and_is_plotted_to_order():
    result = geohaz.hazard_map(b(recur_yr=40), title="<b>$1", **NEAR)
    page = result._repr_html_()
    assert "probability_pga_0.2g" in page and "Not a basis for design" in page and "<img" in page
    ax = result.plot(title="Mine", colours=["white", "orange", "black"], breaks=[0.2, 0.5])
    swatches = [to_hex(patch.get_facecolor()) for patch in ax.get_legend().get_patches()]
    assert "Mine" in ax.get_title("left") + ax.get_title() and swatches[:3] == [
        "#000000",
        "#ffa500",
        "#ffffff",
    ]
    assert len(result.labels()) > 3
    with pytest.raises(GeohazError, match="did you mean 'viridis'"):
        result.plot(cmap="virdis")


@pytest.mark.parametrize(
    "sites",
    [
        {"Elm": (0.25, -0.07), "Oak": (0.1, 0.2)},
        pd.DataFrame({"lon": [0.25, 0.1], "lat": [-0.07, 0.2]}, index=["Elm", "Oak"]),
        pd.DataFrame({"lon": [0.25, 0.1], "lat": [-0.07, 0.2], "School": ["Elm", "Oak"]}),
    ],
)
def test_sites_keep_their_names_and_charts_say_what_they_show(sites):
    ax = geohaz.plot_curves(geohaz.hazard_at(sites, b(), curves=True, years=25))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Elm, PGA", "Oak, PGA"]
    across = [line.get_ydata()[0] for line in ax.lines[-2:]]
    assert across == pytest.approx([1 - 0.9**0.5, 1 - 0.98**0.5])
    shares = geohaz.disaggregate(sites, b(), return_period=475, imt="sa1.0", exceed="0.001g")
    assert list(shares["site"].unique()) == ["Elm", "Oak"]
    weak, strong = shares.attrs["means"][2:]
    assert (weak["return_period"], weak["mag"]) == pytest.approx((200, 7))
    assert strong["distance_km"] == pytest.approx(0.2 * 110.574, rel=1e-3)
    ax = geohaz.plot_disaggregation(shares.tail(1))
    assert re.fullmatch(
        r".* Oak\?\nSA\(1 s\) of .* g or more: return period 475 years", ax.get_title()
    )
    assert ax.get_legend().get_texts()[0].get_text() == "mean: M 7.0 at 22 km"
