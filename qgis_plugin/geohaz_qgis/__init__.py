"""The geohaz Processing provider. It never imports geohaz, because numba can crash QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
