"""Finished tiles on disk: they keep memory flat, and let an interrupted run resume."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from geohaz.errors import GeohazError, some
from geohaz.inputs.types import Options
from geohaz.io.moving import clear_away, move_over
from geohaz.results.map_data import Window
from geohaz.sites.grid import Grid, Tile

_IDENTITY = "identity.json"


def interrupted(partial: Path) -> Options | None:
    """What an unfinished run in this place was computing."""
    try:
        return json.loads((partial / "tiles" / _IDENTITY).read_text("utf-8"))
    except (OSError, ValueError):
        return None


class TileStore:
    """`identity` is all that the values depend on; tiles made under another are never mixed in."""

    def __init__(
        self, partial: Path, grid: Grid, names: list[str], identity: Options, restart: bool
    ) -> None:
        self.folder, self.grid, self.names = partial / "tiles", grid, names
        identity, earlier = json.loads(json.dumps(identity)), interrupted(partial)
        if earlier not in (None, identity) and not restart and any(self.folder.glob("*.f32")):
            changed = [
                k for k in identity | (earlier or {}) if identity.get(k) != (earlier or {}).get(k)
            ]
            raise GeohazError(
                f"an interrupted run is waiting in {partial}, and its inputs have changed since "
                f"({some(changed)}); restore them to resume, or add --restart to discard it"
            )
        if restart or earlier != identity:
            clear_away(self.folder)
            self._require_room(partial)
            self.folder.mkdir(parents=True)
            (self.folder / _IDENTITY).write_text(json.dumps(identity), "utf-8")

    def _require_room(self, partial: Path) -> None:
        needed = 4 * self.grid.shape[0] * self.grid.shape[1] * (len(self.names) + 2)
        free = shutil.disk_usage(next(p for p in (partial, *partial.parents) if p.exists())).free
        if needed > free:
            raise GeohazError(
                f"this map needs at least {needed / 1e9:,.2f} GB of disk while it is made, and "
                f"{free / 1e9:,.2f} GB is free; raise --cell, or choose another --out"
            )

    def _path(self, tile: Tile) -> Path:
        return self.folder / f"{tile.row}_{tile.col}.f32"

    def has(self, tile: Tile) -> bool:
        path = self._path(tile)
        return path.exists() and path.stat().st_size == 4 * len(self.names) * np.prod(tile.shape)

    def save(self, tile: Tile, values: np.ndarray) -> None:
        unfinished = self._path(tile).with_suffix(".part")
        unfinished.write_bytes(values.astype("<f4", copy=False).tobytes())
        move_over(unfinished, self._path(tile))

    def blocks(self, name: str) -> Iterator[tuple[Window, np.ndarray]]:
        for tile in self.grid.tiles():
            count = tile.shape[0] * tile.shape[1]
            values = np.fromfile(
                self._path(tile), "<f4", count, offset=4 * count * self.names.index(name)
            )
            yield self.grid.window(tile), values.reshape(tile.shape)
