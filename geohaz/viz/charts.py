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
from geohaz.motion.levels import period_s, title_of, unit_of
from geohaz.values import site_names
from geohaz.viz.colours import MUTED
from geohaz.viz.figures import axes, caption, literal

SIZE = (7.0, 5.4)

_DASHES = ("-", "--", "-.", ":")
_CURVE = re.compile(r"probability_(pg[av]|sa[\d.]+)_([\d.e+-]+)(?:g|cms)(?:_q([\d.]+))?")
_SPECTRUM = re.compile(r"(pga|sa[\d.]+)_([\d.e+]+)yr(?:_q([\d.]+))?")


def plot_curves(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Hazard curves from `hazard_at(..., curves=True)`, for its first nine sites.

    Fractiles, if the table has them, are thin lines. Returns the Matplotlib axes.
    """
    series: dict[tuple[str, str], dict[float, str]] = defaultdict(dict)
    for match in filter(None, (_CURVE.fullmatch(str(column)) for column in table.columns)):
        series[match[1], match[3] or ""][float(match[2])] = match[0]
    series = {key: columns for key, columns in series.items() if len(columns) > 1}
    if not series:
        raise GeohazError("the table has no hazard curve: make it with curves=True")
    ax = axes(ax, SIZE)
    _lines(ax, table, series, title_of)
    units = " or ".join(dict.fromkeys(f"{title_of(i)}, {unit_of(i)}" for i, _ in series))
    years = table.attrs.get("years")
    ax.set(xscale="log", yscale="log", xlabel=units, ylim=(1e-5, 1.2), title="Hazard curves")
    ax.set_ylabel("Probability of exceedance" + (f" in {years:g} years" if years else ""))
    return _tidy(ax, table)


def plot_spectra(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Uniform hazard spectra from `hazard_at(..., uhs=True)`. PGA is drawn at 0.01 s."""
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
            style: dict[str, Any] = (
                {"lw": 0.6}
                if fractile
                else {"label": literal(f"{name}, {word(kind)}"), "marker": marker}
            )
            ax.plot(
                x,
                np.where(y > 0, y, np.nan),
                color=colour,
                ls=_DASHES[kinds.index(kind) % 4],
                **style,
            )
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
    """The first site and level of a `disaggregate` table: a circle's area is its share."""
    if not len(table):
        raise GeohazError("no earthquake exceeds that level, so there is nothing to draw")
    first = table.iloc[0]
    rows = table[(table["site"] == first["site"]) & (table["level"] == first["level"])]
    ax = axes(ax, SIZE)
    dots = ax.scatter(
        rows["distance_km"], rows["mag"], 2500 * rows["share"], rows["epsilon"],
        cmap=colormaps["viridis"], vmin=-2, vmax=2, alpha=0.75, edgecolors="k", linewidths=0.3,
    )  # fmt: skip
    ax.figure.colorbar(dots, ax=ax, label="Epsilon", extend="both")
    for name, share in rows.groupby("fault")["share"].sum().nlargest(5).items():
        ax.plot([], [], " ", label=literal(f"{share:.0%}  {str(name)[:40]}"))
    ax.legend(fontsize=8, handlelength=0, handletextpad=0, framealpha=0.6)
    ax.set(xlabel="Distance, km", ylabel="Magnitude")
    ax.margins(0.12)
    ax.set_title(literal(f"Sources of {first['level']} at {first['site']}"))
    ax.grid(alpha=0.25)
    _caveat(ax, table)
    return ax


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
