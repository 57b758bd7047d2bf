"""What `geohaz download` prints."""

from geohaz.api.download import download, fault_of_address, listing
from geohaz.cli.console import Console
from geohaz.errors import GeohazError
from geohaz.inputs.types import Options
from geohaz.io.read.remote import official


def fetch(screen: Console, names: list[str] | None, url: str | None, where: Options) -> None:
    for name in names or official.names("geology"):
        path = download(name, url, **where)
        screen.say(f"{name} is in {path}; use it with --{official.MAPS[name].option} {name}")


def show(screen: Console, names: list[str] | None) -> None:
    for facts in listing(names or list(official.MAPS)):
        screen.say(facts.pop("use"), *(f"  {key + ':':9}{fact}" for key, fact in facts.items()))


def check(screen: Console, names: list[str] | None, url: str | None) -> None:
    failed = []
    for name in names or official.MAPS:
        fault = fault_of_address(name, url)
        screen.say(f"{name}: does not answer ({fault})" if fault else f"{name}: answers")
        if fault:
            failed.append(f"{name}: {official.MAPS[name].remedy}")
    if failed:
        raise GeohazError("\n  ".join(["some maps cannot be fetched from here.", *failed]))
