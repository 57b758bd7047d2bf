"""The layers and presets that come with geohaz."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds them inside the package, and a checkout beside it.
ROOT = _PACKAGE / "layers" if (_PACKAGE / "layers").is_dir() else _PACKAGE.parent / "layers"


def names(folder: str) -> list[str]:
    return sorted(path.stem for path in (ROOT / folder).iterdir())


def find(folder: str, name: object) -> Path | None:
    """The bundled file or folder of this name, if there is one."""
    if not isinstance(name, str):
        return None
    return next((p for p in (ROOT / folder).iterdir() if p.stem == name.strip().lower()), None)
