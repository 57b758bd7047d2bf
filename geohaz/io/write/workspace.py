"""Putting results in place whole, without touching a file that is not ours.

Results are built in a hidden folder and moved in at the end. A manifest lists the files that
geohaz wrote, with checksums. It is the first to leave and the last to arrive, so a folder that
has one is complete.
"""

import os
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geohaz.errors import GeohazError, some
from geohaz.inputs.types import FilePath
from geohaz.io.checksums import checksum
from geohaz.io.moving import clear_away, delete, move, move_over, patiently, scratch_in

_PARTIAL = ".geohaz-partial"


@contextmanager
def writing(target: FilePath) -> Iterator[None]:
    """Turn the failures of the disk and of GDAL into ours."""
    try:
        yield
    except Exception as error:
        is_from_gdal = type(error).__module__.startswith(("rasterio", "pyogrio"))
        if not isinstance(error, OSError) and not is_from_gdal:
            raise
        cause = getattr(error, "strerror", None) or error.__cause__ or error
        if isinstance(error, PermissionError):
            cause = f"{cause}. If another program has its files open, close it and run this again"
        raise GeohazError(f"cannot write '{target}': {cause}") from None


class Workspace:
    """The folder `out`, about to receive the files `names` and their `manifest`."""

    def __init__(
        self, out: FilePath, manifest: str, names: Collection[str], inputs: Collection[Path]
    ) -> None:
        self.out = Path(out).expanduser().resolve()
        self.manifest, self.names, self.inputs = manifest, {*names, manifest}, set(inputs)
        if self.out.exists() and not self.out.is_dir():
            raise GeohazError(f"--out '{out}' is a file; name a folder")
        self.partial = partial_of(self.out)
        self.staged, self._stash = self.partial / "new", self.partial / "old"
        with writing(self.out):
            recover(self.out, self.manifest)
            for name in self._replaceable():
                _require_closed(self.out / name)

    def begin(self) -> Path:
        """An empty folder to write the results in."""
        clear_away(self.staged)
        self.staged.mkdir(parents=True)
        return self.staged

    def checksums(self) -> dict[str, str]:
        return {path.name: checksum(path) for path in sorted(self.staged.iterdir())}

    def publish(self) -> list[Path]:
        names = sorted(path.name for path in self.staged.iterdir())
        if not self.out.exists():
            move(self.staged, self.out)
        else:
            old = sorted(self._replaceable(), key=lambda name: name != self.manifest)
            self._stash.mkdir(exist_ok=True)
            try:
                for name in old:
                    move(self.out / name, self._stash / name)
                (self.partial / "arriving").write_text("\n".join(names), "utf-8")
                for name in sorted(names, key=lambda name: name == self.manifest):
                    move(self.staged / name, self.out / name)
            finally:
                recover(self.out, self.manifest)
        self.discard()
        return [self.out / name for name in names]

    def discard(self) -> None:
        """Delete the unfinished work, unless it holds the only copy of an earlier run."""
        if not self._stash.exists() or (self.out / self.manifest).exists():
            clear_away(self.partial)

    def _replaceable(self) -> set[str]:
        """The unchanged files of an earlier run. Refuses if any other file is in the way."""
        ours = set()
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            listed = tomllib.loads((self.out / self.manifest).read_text("utf-8"))["run"]["files"]
            present = {path.name: path for path in self.out.iterdir() if path.is_file()}
            ours = {
                n for n, digest in listed.items() if n in present and checksum(present[n]) == digest
            }
            ours.add(self.manifest)
            # The parts of a shapefile that the user has edited stay together.
            edited = {
                Path(n).stem
                for n in set(listed) & set(present) - ours
                if n.endswith((".shp", ".dbf"))
            }
            ours = {
                name
                for name in ours
                if Path(name).stem not in edited or name.endswith((".png", ".pdf"))
            }
        if read := sorted(
            name for name in ours | self.names if _is_among(self.out / name, self.inputs)
        ):
            raise GeohazError(
                f"--out holds {some(read)}, which this run reads; choose another --out"
            )
        if theirs := sorted(
            n for n in self.names - ours if (self.out / n).exists() or (self.out / n).is_symlink()
        ):
            raise GeohazError(
                f"--out holds {some(theirs)}, which geohaz did not write or which was "
                "edited since; "
                "move it away, or choose another --out"
            )
        return ours


def recover(out: Path, manifest: str) -> None:
    """Finish with an exchange of files: undo it if it was cut short."""
    partial = partial_of(out)
    staged, stash, arriving = partial / "new", partial / "old", partial / "arriving"
    if not stash.exists():
        return
    if not (out / manifest).exists():
        for name in arriving.read_text("utf-8").splitlines() if arriving.exists() else []:
            if not (staged / name).exists():
                delete(out / name)
        delete(arriving)
        for path in sorted(stash.iterdir(), key=lambda p: p.name == manifest):
            move(path, out / path.name)
    delete(arriving)
    clear_away(stash)


def partial_of(out: Path) -> Path:
    """Where unfinished work for a folder is kept: inside it if it exists, else beside it."""
    beside = out.with_name(f".{out.name}{_PARTIAL}") if out.name else out / _PARTIAL
    return out / _PARTIAL if out.exists() and not beside.exists() else beside


def require_writable(target: FilePath, inputs: Collection[Path]) -> Path:
    """The full path of a file that may be replaced. Ask before the work, as well as after it."""
    path = Path(target).expanduser().resolve()
    if _is_among(path, inputs):
        raise GeohazError(f"'{target}' is an input of this run; choose another --out")
    if path.is_dir():
        raise GeohazError(f"'{target}' is a folder; name a file")
    if path.exists():
        with writing(target):
            _require_closed(path)
    return path


def _is_among(path: Path, files: Collection[Path]) -> bool:
    """By what the file is and not by its name, since Windows and macOS ignore a name's case."""
    return path in files or (
        path.exists() and any(file.exists() and path.samefile(file) for file in files)
    )


def _require_closed(path: Path) -> None:
    """Windows cannot move a file that a program has open, not even onto itself."""
    try:
        patiently(lambda: os.rename(path, path), share_of_patience=0.5)  # noqa: PTH104
    except PermissionError:
        raise GeohazError(
            f"'{path}' cannot be replaced: close it in QGIS, Excel or whatever has it open, or "
            "choose another --out"
        ) from None


@contextmanager
def replacing(target: FilePath, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """A path to write to. It, and any files written beside it, then take `target`'s place."""
    path = require_writable(target, inputs)
    with writing(target):
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch_in(path.parent, _PARTIAL) as folder:
            yield folder / path.name
            made = sorted(folder.iterdir(), key=lambda file: file.name == path.name)
            if clash := [
                file.name for file in made if _is_among(path.with_name(file.name), inputs)
            ]:
                raise GeohazError(f"'{clash[0]}' is an input of this run; choose another --out")
            for file in made:
                move_over(file, path.with_name(file.name))
