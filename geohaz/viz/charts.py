"""Charts of results at sites, and of probability against time."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from geohaz.errors import GeohazError
from geohaz.gmm.levels import Level, name_of, period_s, title_of, unit_of
from geohaz.inputs.naming import site_names
from geohaz.viz.colours import MUTED, SMALL_PRINT
from geohaz.viz.figures import axes, caption, literal

SIZE = (7.0, 5.4)

_WHOLE_PT2 = 2500  # the area of a circle for all of the hazard
_DASHES = ("-", "--", "-.", ":")
_CURVE = re.compile(r"probability_(pg[av]|sa[\d.]+)_([\d.e+-]+)(?:g|cms)(?:_q([\d.]+))?")
_SPECTRUM = re.compile(r"(pga|sa[\d.]+)_([\d.e+]+)yr(?:_q([\d.]+))?")


def plot_curves(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw hazard curves: the chance of each level of shaking, at the first nine sites.

    Horizontal lines mark the chances of 10 % and 2 % in 50 years. Any fractiles are thin lines.

    Args:
        table: A result of `hazard_at` with `curves=True`, or with several levels.
        ax: The Matplotlib axes to draw on. Default: new ones.

    Returns:
        The axes.

    Example:
        >>> table = geohaz.hazard_at({"Oakland": (-122.27, 37.8)}, "ncep1996", curves=True)
        >>> geohaz.plot_curves(table).get_ylabel()
        'Chance of reaching it in 50 years'
    """
    series: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for match in filter(None, (_CURVE.fullmatch(str(column)) for column in table.columns)):
        series[match[1], match[3] or ""][float(match[2])] = match[0]
    series = {key: columns for key, columns in series.items() if len(columns) > 1}
    if not series:
        raise GeohazError("the table has no hazard curve: make it with curves=True")
    ax = axes(ax, SIZE)
    _lines(ax, table, series, title_of)
    imts, years = list(dict.fromkeys(imt for imt, _ in series)), table.attrs.get("years")
    label = " or ".join(f"{title_of(imt)}, {unit_of(imt)}" for imt in imts)
    if len(imts) == 1:
        label = f"{name_of(imts[0]).capitalize()} ({title_of(imts[0])}), {unit_of(imts[0])}"
    ax.set(xscale="log", yscale="log", xlabel=label, ylim=(1e-5, 1.2), title="Hazard curves")
    ax.set_ylabel("Chance of reaching it" + (f" in {years:g} years" if years else ""))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter(lambda chance, _: f"{100 * chance:g}%")
    for in_50_years in (0.1, 0.02) if years else ():
        chance = 1 - (1 - in_50_years) ** (years / 50)
        ax.axhline(chance, color=SMALL_PRINT, lw=0.8, ls=(0, (5, 3)), zorder=1)
        ax.annotate(
            f"{in_50_years:.0%} in 50 years", (0.01, chance), (0, 2), ("axes fraction", "data"),
            "offset points", fontsize=8, color=SMALL_PRINT,
        )  # fmt: skip
    return _tidy(ax, table)


def plot_spectra(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw uniform hazard spectra, which give the shaking at each period for one return period.

    PGA is drawn at 0.01 s.

    Args:
        table: A result of `hazard_at` with `uhs=True` and a `return_period`.
        ax: The Matplotlib axes to draw on. Default: new ones.

    Returns:
        The axes.

    Example:
        >>> table = geohaz.hazard_at([(-122.27, 37.8)], "ncep1996", uhs=True, return_period=475)
        >>> geohaz.plot_spectra(table).get_title()
        'Uniform hazard spectra'
    """
    series: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for match in filter(None, (_SPECTRUM.fullmatch(str(column)) for column in table.columns)):
        series[match[2], match[3] or ""][period_s(match[1]) or 0.01] = match[0]
    if not series:
        raise GeohazError("the table has no spectrum: make it with a return_period and uhs=True")
    ax = axes(ax, SIZE)
    _lines(ax, table, series, lambda years: f"{years} years", marker=".")
    ax.set(xscale="log", xlabel="Period, s", ylabel="Spectral acceleration, g", ylim=(0, None))
    ax.set_title("Uniform hazard spectra")
    return _tidy(ax, table)


def _lines(
    ax: Axes,
    table: pd.DataFrame,
    series: Mapping[tuple[str, str], dict[float, str]],
    word: Callable[[str], str],
    marker: str = "",
) -> None:
    kinds = list(dict.fromkeys(kind for kind, _ in series))
    for row, (name, colour) in enumerate(zip(site_names(table), MUTED)):
        for (kind, fractile), columns in series.items():
            x = sorted(columns)
            y = table[[columns[at] for at in x]].iloc[row].to_numpy(float)
            style: dict[str, Any] = {"color": colour, "ls": _DASHES[kinds.index(kind) % 4]}
            if fractile:
                style |= {"lw": 0.6}
            else:
                style |= {"label": literal(f"{name}, {word(kind)}"), "marker": marker}
            ax.plot(x, np.where(y > 0, y, np.nan), **style)
    if fractiles := sorted({fractile for _, fractile in series if fractile}):
        ax.plot([], [], "k", lw=0.6, label=f"fractiles {', '.join(fractiles)}")


def _caveat(ax: Axes, table: pd.DataFrame | None) -> None:
    if table is not None and "caveats" in table.attrs:
        caption(ax, table.attrs["caveats"], below_pt=38)


def _tidy(ax: Axes, table: pd.DataFrame | None = None) -> Axes:
    ax.grid(alpha=0.25)
    _caveat(ax, table)
    more = table is not None and len(table) > len(MUTED)
    ax.legend(fontsize=8, frameon=False, title=f"the first {len(MUTED)} sites" if more else None)
    return ax


def plot_disaggregation(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the earthquakes that bring the hazard, for the first site and level of a table.

    The area of each circle is in proportion to its share of the hazard. A cross marks the mean
    magnitude and distance.

    Args:
        table: A result of `disaggregate`, or some of its rows.
        ax: The Matplotlib axes to draw on. Default: new ones.

    Returns:
        The axes.

    Example:
        >>> city = {"Oakland": (-122.27, 37.8)}
        >>> shares = geohaz.disaggregate(city, "ncep1996", return_period=475)
        >>> geohaz.plot_disaggregation(shares).get_title().splitlines()[0]
        'Which earthquakes shake Oakland?'
    """
    if not len(table):
        raise GeohazError("no earthquake exceeds that level, so there is nothing to draw")
    first = table.iloc[0]
    rows = table[(table["site"] == first["site"]) & (table["level"] == first["level"])]
    ax = axes(ax, SIZE)
    dots = ax.scatter(
        rows["distance_km"], rows["mag"], _WHOLE_PT2 * rows["share"], rows["epsilon"],
        cmap=colormaps["viridis"], vmin=-2, vmax=2, alpha=0.75, edgecolors="k", linewidths=0.3,
    )  # fmt: skip
    ax.figure.colorbar(dots, ax=ax, label="Epsilon: sigmas above the median", extend="both")
    km, mag = (np.average(rows[name], weights=rows["share"]) for name in ("distance_km", "mag"))
    key = ax.plot(
        km, mag, "X", ms=10, color="#d7301f", mec="w", label=f"mean: M {mag:.1f} at {km:.0f} km"
    )
    for share in (0.01, 0.05, 0.1):
        style = dict(ms=(_WHOLE_PT2 * share) ** 0.5, mfc="none", mec="k", mew=0.5)
        key += ax.plot([], [], "o", label=f"{share:.0%} of the hazard", **style)
    by_fault = rows.groupby("fault")["share"].sum()
    for name, share in by_fault[by_fault >= 0.01].nlargest(5).items():
        key += ax.plot([], [], " ", label=literal(f"{share:.0%}  {str(name)[:34]}"))
    ax.legend(handles=key, fontsize=8, handleheight=2, labelspacing=0.3, framealpha=0.8)
    ax.set(xlabel="Distance, km", ylabel="Magnitude")
    ax.margins(0.12)
    ax.set_title(literal(f"Which earthquakes shake {first['site']}?\n{_of_level(table)}"))
    ax.grid(alpha=0.25)
    _caveat(ax, table)
    return ax


def _of_level(table: pd.DataFrame) -> str:
    """Such as "PGA of 0.6 g or more: return period 475 years", for the first row."""
    first = table.iloc[0]
    level = Level.parse(first["level"])
    words = f"{title_of(level.imt)} of {level.value:.3g} {unit_of(level.imt)} or more"
    if level.intensity is not None:  # its measure depends on the models
        words = f"Intensity {level.intensity:g} or more"
    words += " on rock" if level.rock else ""
    for means in table.attrs.get("means", ()):
        if (means["site"], means["level"]) == (first["site"], first["level"]):
            return f"{words}: return period {means['return_period']:,.0f} years"
    return words


def plot_growth(
    years: np.ndarray,
    chances: Mapping[str, np.ndarray],
    title: str,
    caveats: list[str],
    ax: Axes | None,
) -> Axes:
    """Probability against time. The last curve is that of all the faults together."""
    ax = axes(ax, SIZE)
    *faults, (everything, total) = chances.items()
    ax.plot(years, total, "k", lw=2.2, label=everything)
    for (name, chance), colour in zip(faults, MUTED):
        ax.plot(years, chance, color=colour, label=literal(name))
    ax.set(
        xlabel="Year", ylabel="Probability", ylim=(0, 1), xlim=(years[0], years[-1]), title=title
    )
    ax.ticklabel_format(useOffset=False)
    caption(ax, caveats, below_pt=38)
    return _tidy(ax)
