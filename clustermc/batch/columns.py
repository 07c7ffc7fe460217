"""The columns that mean something to us, and the headers by which they are known."""

import re
import unicodedata

_DISTANCES = ("", "a", "contact", "distance", "contactdistance")
_ALIASES = {
    "m": ("m",),
    "z": ("z",),
    "T": ("t", "tstar"),
    "cutoff": ("cutoff", "r"),
    "rtol": ("rtol",),
    "method": ("method",),
    "satellite_diameter": ("satellitediameter",),
    "seed": ("seed",),
    "q0": ("q0",),
    "kelvin": ("kelvin", "tk", "tkelvin", "temperaturek", "temperaturekelvin"),
    "dielectric": (
        "dielectric",
        "dielectricconstant",
        "epsilon",
        "epsilonr",
        "epsr",
        "permittivity",
    ),
    "a_angstrom": tuple(name + "angstrom" for name in _DISTANCES),
    "a_nm": tuple(name + "nm" for name in _DISTANCES),
}
_MEANINGS = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}


def meaning(header: str) -> str | None:
    """The argument that a header names, whatever its case, spaces and brackets.

    >>> meaning(" T (K)"), meaning("Satellite Diameter"), meaning("a [Å]"), meaning("notes")
    ('kelvin', 'satellite_diameter', 'a_angstrom', None)
    """
    text = unicodedata.normalize("NFKC", header).lower()
    return _MEANINGS.get(re.sub(r"[\s_\-*/()\[\]\ufeff\u200b]", "", text).replace("å", "angstrom"))
