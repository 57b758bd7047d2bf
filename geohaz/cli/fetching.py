"""What `geohaz download` prints."""

from pathlib import Path

from geohaz.api.download import download, fault_of_address, require_known
from geohaz.cli.console import Console
from geohaz.errors import GeohazError
from geohaz.inputs.types import Options
from geohaz.io.read.remote import official


def fetch(screen: Console, names: list[str] | None, url: str | None, where: Options) -> None:
    for name in names or official.names("geology"):
        path = download(name, url, **where)
        screen.say(f"{name} is in {path}; use it with {official.use_of(name)}")


def show(screen: Console, names: list[str] | None) -> None:
    require_known(names or [])
    for name in names or official.MAPS:
        one = official.MAPS[name]
        screen.say(
            f"{name}, for {official.use_of(name)}"
            if name == official.NSHM
            else official.use_of(name),
            f"  size:    {one.size}",
            f"  state:   {_state(official.cached(name))}",
            f"  licence: {one.licence}",
            f"  source:  {one.credit}: {one.page}",
        )


def _state(path: Path) -> str:
    files = sorted(path.glob("[!.]*.*")) if path.is_dir() else [path] if path.is_file() else []
    if not files:
        return "not fetched"
    pieces = f" in {len(files)} pieces" if path.is_dir() else ""
    return f"{sum(file.stat().st_size for file in files) / 1e6:,.1f} MB{pieces} at {path}"


def check(screen: Console, names: list[str] | None, url: str | None) -> None:
    failed = []
    for name in names or official.MAPS:
        fault = fault_of_address(name, url)
        screen.say(f"{name}: does not answer ({fault})" if fault else f"{name}: answers")
        if fault:
            failed.append(f"{name}: {official.MAPS[name].remedy}")
    if failed:
        raise GeohazError("\n  ".join(["some maps cannot be fetched from here.", *failed]))
