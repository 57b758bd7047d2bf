"""A city's report: its sections in the order that a mitigation plan asks for them."""

from datetime import date
from functools import cached_property

from geohaz.atlas import earthquakes as catalogue
from geohaz.messages.caveats import PAST_WINDOW
from geohaz.messages.prose import capital
from geohaz.sites.buildings import CREDIT, DAMAGE_LIMITS, SCREENING
from geohaz.version import __version__
from geohaz.viz.city import earthquakes, exposure, impacts, shaking
from geohaz.viz.city.blocks import Block, Bullets, Figure, Section, Table, Text
from geohaz.viz.city.findings import UNKNOWN_GROUNDS, CityFindings
from geohaz.viz.city.wording import Wording
from geohaz.viz.figures import data_url, own_style
from geohaz.viz.report.figure import MapFigure, template
from geohaz.viz.summary import notebook_text

_TOO_LOW = "The model lacks some of the earthquakes that matter here, so these figures are too low."


class CityPage:
    """No model's code, option or file name appears before the last section."""

    def __init__(self, found: CityFindings) -> None:
        self.found = found
        assets = found.assets if found.can_rank else None
        self.shown = MapFigure(found.data, found.layer, found.zones, assets)
        self.say = Wording(found, uses_miles=self.shown.scene.is_american)

    @property
    def title(self) -> str:
        usual = f"Earthquake hazard in {self.say.place}"
        marked = "INCOMPLETE: " if self.found.model.is_incomplete else ""
        return marked + (self.found.data.context.title or usual)

    @cached_property
    def summary(self) -> list[str]:
        headlines = [line for section in self._body for line in section.headlines]
        return [*shaking.opening(self.found, self.say), *headlines]

    @cached_property
    def notices(self) -> list[str]:
        """What a reader must know before trusting any figure."""
        model, record = self.found.model, self.found.data.record
        assert record.city is not None
        found = [_TOO_LOW] if model.is_incomplete else []
        found += [*record.city.missing.values(), *model.gaps]
        if (gap := self._share_with_no_data) >= 0.02:
            found.append(f"The maps have no data for {gap:.0%} of the land, which is left out.")
        if model.lacks_background:
            found.append(
                "Earthquakes off the mapped faults are left out, so the hazard may be higher."
            )
        if model.ignores_ground:
            found.append(
                "Some of the shaking models take no account of the ground, so soft soil may shake "
                "harder than these figures show."
            )
        if not model.has_scatter:
            found.append("The model uses only average shaking, so it understates the strongest.")
        if any(limit.startswith(PAST_WINDOW) for limit in record.caveats.limits):
            found.append(
                f"The chances are for a period that began in {int(record.options['start'])}, and "
                "not for the years to come."
            )
        if record.fault_warnings:
            found.append(
                "Some things about the supplied faults were assumed or look doubtful. The last "
                "section lists them."
            )
        return found

    @property
    def caveats(self) -> list[str]:
        """All that goes with the report's tables when they leave the page."""
        of_run = self.found.data.record.caveats.paragraphs
        return self.notices + of_run + [one for one in DAMAGE_LIMITS if one not in of_run]

    @cached_property
    def sections(self) -> list[Section]:
        lead, *rest = self.summary
        blocks: list[Block] = [Text(lead, "opening"), Bullets(rest)]
        if self.notices:
            blocks.append(Bullets(self.notices, "What this report lacks", "warning"))
        purpose = (
            f"The figures come from {self._model}. They are for planning, and for deciding where "
            f"to look closer. {SCREENING}"
        )
        return [Section("Summary", [*blocks, Text(purpose)]), *self._body, self._sources()]

    @property
    def figures(self) -> list[Figure]:
        return [one for part in self.sections for one in part.blocks if isinstance(one, Figure)]

    @property
    def tables(self) -> list[Table]:
        return [one for part in self.sections for one in part.blocks if isinstance(one, Table)]

    @property
    def main_figure(self) -> Figure:
        return self.figures[0]

    @own_style()
    def html(self) -> str:
        return template("city/city.html").render(
            title=self.title,
            subtitle=self.found.area.within,
            sections=self.sections,
            figure=self.shown,
            is_interactive=self.main_figure.is_interactive,
            embedded=data_url,
        )

    def for_notebook(self) -> str:
        items = "".join(f"<li>{notebook_text(line)}</li>" for line in self.summary)
        notices = "".join(f"<p><b>{notebook_text(line)}</b></p>" for line in self.notices)
        figure = self.main_figure
        return (
            f"<div><h3>{notebook_text(self.title)}</h3><ul>{items}</ul>{notices}"
            f'<img src="{data_url(figure.png)}" alt="The main map" '
            'style="max-width:min(100%,720px)"></div>'
        )

    @cached_property
    @own_style()
    def _body(self) -> list[Section]:
        found, say = self.found, self.say
        return [
            shaking.where(found, say, self.shown, self._figure_note),
            shaking.likelihood(found, say),
            earthquakes.faults(found, say),
            earthquakes.history(found, say),
            exposure.exposure(found, say, self.shown),
            shaking.liquefaction(found, say, self._figure_note),
            impacts.impacts(found, say),
        ]

    @property
    def _model(self) -> str:
        if self.found.model.is_official:
            return (
                "a reproduction of the 2023 national hazard model of the US Geological Survey "
                "(USGS)"
            )
        if self.found.model.is_bundled:
            return "published faults, but not from the current official model"
        return "the earthquake sources that were supplied for this report"

    @property
    def _figure_note(self) -> str:
        note = f"From {self._model}. Not a basis for design."
        if self.found.model.is_ground_sketched:
            note += " The ground is a rough sketch that a language model drew."
        return f"{_TOO_LOW} {note}" if self.found.model.is_incomplete else note

    @cached_property
    def _share_with_no_data(self) -> float:
        grid, scene, land = self.found.data.grid, self.shown.scene, self.found.land
        whole = (scene.mapped(grid) - scene.base.water).area
        return 1 - land.mask.mean() * grid.size * grid.cell**2 / whole if whole else 0

    def _sources(self) -> Section:
        found, record = self.found, self.found.data.record
        model, people = found.model, "Not available"
        if found.zones is not None and found.zones.people is not None:
            people = capital(found.zones_label) if found.zones.are_centres else found.zones_label
        ground = capital(model.ground) if " " in model.ground else model.ground
        if found.by_ground is not None:
            grounds = ", ".join(f"{name} {vs30:g}" for name, vs30 in UNKNOWN_GROUNDS.items())
            ground = f"Not known. The ranges are over these values of Vs30, in m/s: {grounds}. "
            ground += f"The shares of the faults and the GIS layers take {model.ground}"
        roads = "Not drawn"
        if len(found.data.context.overlay):
            is_census = found.data.context.overlay_name != "overlay"
            roads = "The 2020 Census's main roads" if is_census else "As supplied"
        rows = [
            [
                "Earthquakes and shaking",
                f"{capital(self._model)}. {model.faults.removesuffix('.')}",
            ],
            ["Ground", ground],
            ["Limits", capital(found.area.description)],
            ["People", people],
            ["Roads", roads],
            ["Susceptibility to liquefaction", model.susceptibility or "Not available"],
            ["Damage to buildings", CREDIT],
            ["Past earthquakes", f"{capital(catalogue.CREDIT)}. Dates are by local solar time"],
        ]
        limits = [
            "The report covers shaking"
            + (" and liquefaction" if model.susceptibility else "")
            + ". It leaves out landslides, surface rupture, tsunamis, fire and casualties.",
            "Neighbouring classes on a map differ by less than the model's own uncertainty. "
            "Compare districts, and not houses.",
            *dict.fromkeys([*record.caveats.limits, *DAMAGE_LIMITS]),
            *record.caveats.paragraphs[: len(record.caveats.warnings)],
        ]
        made = (
            f"{' '.join(record.summary)} {self.shown.scene.credit} Made with geohaz {__version__} "
            f"on {date.today().isoformat()}. The figures and tables are beside this page as PNG "
            "and CSV files, and run.toml in the folder above repeats the whole run."
        )
        table = Table("sources", "Where the data came from", ["Data", "Source"], rows)
        return Section("Sources and limits", [table, Bullets(limits), Text(made, "small")])
