"""NRML, the XML that OpenQuake's files are written in."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from geohaz.errors import GeohazError


def is_nrml(path: Path) -> bool:
    """By its suffix, or by how it starts."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(2048).replace(b"\0", b"")
    return path.suffix.lower() in (".xml", ".nrml") or b"<nrml" in start


def located(folder: Path, name: str) -> Path:
    """Return the file that a job names. On Windows, a name may have any case and either slash."""
    if (folder / name).exists():
        return folder / name
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            alike = [one.name for one in path.iterdir() if one.name.lower() == part.lower()]
            part = alike[0] if len(alike) == 1 else part
        path = path / part
    return path


def read_root(path: Path) -> Element:
    """With no namespaces in its tags."""
    if not path.is_file():
        raise GeohazError(f"{path} does not exist")
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, OSError, ValueError, LookupError) as error:
        raise GeohazError(f"{path.name} is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def child(element: Element, tag: str) -> Element:
    """The first with this tag, at any depth."""
    if (found := next(element.iter(tag), None)) is None:
        raise GeohazError(f"has no {tag}")
    return found


def text_of(element: Element, tag: str) -> str:
    if not (text := (child(element, tag).text or "").strip()):
        raise GeohazError(f"has no {tag}")
    return text


def floats(element: Element, tag: str) -> list[float]:
    return list(map(float, text_of(element, tag).split()))


def attributes(element: Element) -> dict[str, float]:
    return {key: float(value) for key, value in element.attrib.items()}
