"""From the codes of the two official maps to Borcherdt's units.

The assignments are model-made, from the maps' legends and the descriptions in Murphy's table 1.
"""

import csv

from layers.build.common import LAYERS

_AGES = ("h", "p", "q", "qt", "tu", "tl", "mz")
_SEDIMENTS = ["m", "s", "cs"]
_ROCKS = ["ss", "sm", "md", "sl", "dm", "ls", "ab", "bv", "fv", "tf", "wt"]
_FRANCISCAN = ["mm", "ms", "mv", "sch", "sp", "sc", "hg"]
_CGS = {
    "Qal": "Q Qs",
    "QTs": "Qoa QPc Qls Qg P",
    "TMzs": "M Mc O Oc E Ec Ep Tc TK K Ku Kl J Tr Qv Qvp Qrv Qrvp Tv Tvp Ti E-Ep Ku-Ep M+KJfs",
    "KJf": "KJf KJfm KJfs um Mzv mv m sch ls Pm C D SO Pz Pzv Ca pC pCc gr-m",
    "Kg": "grMz grCz grPz grpC gr gb",
    "water": "water",
}

_QUERIED = ("grCz", "grMz", "grpC", "J", "K", "Kl", "Ku", "M", "Oc", "Qv", "Qvp")


def _wentworth(age: str, lithology: str) -> str:
    young = age in ("h", "p", "q")
    if lithology == "wm":
        return "Qm"
    if lithology in _SEDIMENTS:
        return "Qal" if young else "QTs" if age in ("qt", "tu") else "TMzs"
    if lithology == "ld":
        return "QTs"
    if lithology in _ROCKS:
        return "QTs" if (young or age == "qt") and lithology in _ROCKS[:6] else "TMzs"
    return "Kg" if lithology == "gr" else "KJf"


def build() -> None:
    lithologies = ["wm", *_SEDIMENTS, *_ROCKS, *_FRANCISCAN, "gr", "ld"]
    tables = {
        "wentworth1997": [
            ("AGELITH", "unit"),
            *((f"{a}-{k}", _wentworth(a, k)) for a in _AGES for k in lithologies),
        ],
        "cgs2010": [
            ("PTYPE", "unit"),
            *((code, unit) for unit, codes in _CGS.items() for code in codes.split()),
            *(
                (f"{code}?", unit)
                for unit, codes in _CGS.items()
                for code in codes.split()
                if code in _QUERIED
            ),
        ],
    }
    for name, rows in tables.items():
        with (LAYERS / "crosswalks" / f"{name}.csv").open(
            "w", newline="", encoding="utf-8"
        ) as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
