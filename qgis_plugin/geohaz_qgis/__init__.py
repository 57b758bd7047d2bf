"""The geohaz Processing provider. It never imports geohaz, because numba can crash QGIS."""


def classFactory(iface: object) -> object:
    from .provider import Plugin

    return Plugin()
