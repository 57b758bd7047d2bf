"""A job in a zip, as agencies publish them. It is unpacked once into the cache."""

import shutil
import tempfile
import zipfile
from functools import lru_cache
from pathlib import Path, PurePosixPath

from geohaz.errors import GeohazError, some
from geohaz.io.checksums import checksum
from geohaz.io.read.remote.official import cache_folder

_MOST_BYTES, _MOST_OF_A_JOB = 20e9, 1_000_000


def has_job(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file() and bool(_jobs(path, _stamp(path)))


def unpacked_job(path: Path) -> Path:
    """Return the job file of a zip, among the zip's other files."""
    jobs = _jobs(path, _stamp(path))
    classical = [name for name, text in jobs.items() if "classical" in text] or list(jobs)
    usual = [name for name in classical if PurePosixPath(name).name.lower() == "job.ini"]
    if len(chosen := usual if len(usual) == 1 else classical) > 1:
        raise GeohazError(
            f"{path.name} holds several jobs ({some(chosen)}); unzip it, and give the one you want"
        )
    folder = cache_folder() / "jobs" / _digest(path.resolve(), _stamp(path))
    if not (folder / chosen[0]).is_file():
        _unpack(path, folder)
    return folder / chosen[0]


def _stamp(path: Path) -> tuple[int, int]:
    return path.stat().st_mtime_ns, path.stat().st_size


@lru_cache(maxsize=8)
def _digest(path: Path, stamp: object) -> str:
    return checksum(path)[:16]


def _name(member: zipfile.ZipInfo) -> str:
    """Windows may write backslashes. No name may lead out of the folder."""
    parts = member.filename.replace("\\", "/").split("/")
    return "/".join(part.replace(":", "_") for part in parts if part not in ("", ".", ".."))


@lru_cache(maxsize=8)
def _jobs(path: Path, stamp: object) -> dict[str, str]:
    """Return the line that gives each job's mode, by the job's name. Windows adds other .ini."""
    found = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if _name(member).lower().endswith(".ini") and member.file_size < _MOST_OF_A_JOB:
                    lines = archive.read(member).replace(b"\0", b"").decode("latin-1").splitlines()
                    modes = (line for line in lines if line.strip().startswith("calculation_mode"))
                    if mode := next(modes, None):
                        found[_name(member)] = mode
    except (zipfile.BadZipFile, OSError, RuntimeError, NotImplementedError):
        return {}
    return found


def _unpack(path: Path, folder: Path) -> None:
    """The folder appears only when it is whole."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory(dir=folder.parent) as at:
            files = [member for member in archive.infolist() if member.filename[-1] not in "/\\"]
            if sum(member.file_size for member in files) > _MOST_BYTES:
                raise GeohazError(f"{path.name} is too large to unpack; unzip it yourself")
            for member in files:
                (target := Path(at, "job", _name(member))).parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, target.open("wb") as file:
                    shutil.copyfileobj(packed, file)
            shutil.rmtree(folder, ignore_errors=True)
            Path(at, "job").rename(folder)
    except (zipfile.BadZipFile, OSError, RuntimeError, EOFError) as error:
        raise GeohazError(f"cannot unpack {path.name}: {error}; unzip it yourself") from None
