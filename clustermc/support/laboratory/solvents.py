"""A solvent as the model sees it: a temperature, a dielectric constant and perhaps a density."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.display.results import Columns
from clustermc.support.laboratory import iapws, water

ROOM = 298.15
#: The names of each solvent, its dielectric constant at 25 °C, its density in kg/L at 20 or 25 °C,
#: and its g/mol. From the CRC Handbook of Chemistry and Physics, by way of the library `chemicals`.
SOLVENTS = {
    ("DME", "1,2-dimethoxyethane", "dimethoxyethane", "monoglyme", "glyme", "G1"): (
        7.22,
        0.864,
        90.12,
    ),
    ("diglyme", "G2"): (7.23, 0.943, 134.17),
    ("triglyme", "G3"): (7.62, 0.986, 178.23),
    ("tetraglyme", "G4", "TEGDME"): (7.68, 1.011, 222.28),
    ("THF", "tetrahydrofuran"): (7.43, 0.883, 72.11),
    ("MeTHF", "2-MeTHF", "2-methyltetrahydrofuran"): (6.97, 0.855, 86.13),
    ("diethyl ether", "Et2O"): (4.24, 0.714, 74.12),
    ("dioxane", "1,4-dioxane"): (2.21, 1.034, 88.11),
    ("PC", "propylene carbonate"): (64.9, 1.205, 102.09),
    ("DMC", "dimethyl carbonate"): (3.09, 1.064, 90.08),
    ("DEC", "diethyl carbonate"): (2.82, 0.969, 118.13),
    ("EMC", "ethyl methyl carbonate"): (2.99, 1.012, 104.10),
    ("acetonitrile", "MeCN", "ACN", "AN"): (35.7, 0.786, 41.05),
    ("DMSO", "dimethyl sulfoxide"): (46.8, 1.101, 78.13),
    ("DMF", "dimethylformamide"): (37.2, 0.945, 73.09),
    ("acetone",): (20.5, 0.785, 58.08),
    ("methanol", "MeOH"): (32.6, 0.791, 32.04),
    ("ethanol", "EtOH"): (24.9, 0.789, 46.07),
    ("isopropanol", "2-propanol", "iPrOH"): (19.3, 0.781, 60.10),
    ("ethyl acetate", "EtOAc"): (5.99, 0.900, 88.11),
    ("nitromethane",): (36.6, 1.137, 61.04),
    ("pyridine",): (13.0, 0.982, 79.10),
    ("dichloromethane", "DCM"): (8.93, 1.327, 84.93),
    ("1,2-dichloroethane", "DCE"): (10.1, 1.245, 98.96),
    ("chloroform",): (4.71, 1.479, 119.38),
    ("benzene",): (2.27, 0.877, 78.11),
    ("toluene",): (2.37, 0.862, 92.14),
}
_WATER = "water", "h2o"


def _letters(name: Any) -> str:
    return "".join(filter(str.isalnum, str(name))).casefold()


_BY_NAME = {_letters(name): values for names, values in SOLVENTS.items() for name in names}


def is_known(name: str) -> bool:
    """Whether this names water or a solvent of the table."""
    return _letters(name) in (*_BY_NAME, *_WATER)


@dataclass(frozen=True, eq=False)
class Medium:
    """A solvent at one state or an array of them. `density`, in kg/L, and `bar` may be None."""

    name: str
    kelvin: Any
    bar: Any
    dielectric: Any
    density: Any
    note: str = ""

    @property
    def molar_mass(self) -> float | None:
        """In g/mol, if the solvent has a name."""
        if self.name in _WATER:
            return water.MOLAR_MASS
        return _BY_NAME[_letters(self.name)][2] if is_known(self.name) else None

    def required_density(self, purpose: str) -> Any:
        """The density, or an InputError that says what needs it."""
        if self.density is None:
            raise InputError(
                f"{purpose} needs the solvent's density in kg/L: give {named('density')}"
            )
        return self.density

    def columns(self) -> Columns:
        """What is known of the state."""
        values = {name: getattr(self, name) for name in ("kelvin", "bar", "dielectric", "density")}
        return {name: each for name, each in values.items() if each is not None}

    def __str__(self) -> str:
        units = {"kelvin": "{} K", "bar": "{} bar", "dielectric": "dielectric constant {}"}
        parts = [
            units.get(name, "{} kg/L").format(
                " to ".join(dict.fromkeys(f"{end(v):.5g}" for end in (np.min, np.max)))
            )
            for name, v in self.columns().items()
        ]
        return f"{self.name} ({', '.join(parts)})"


def _tabulated(
    solvent: str, kelvin: Any, bar: Any, needs_dielectric: bool
) -> tuple[float, float | None]:
    if _letters(solvent) not in _BY_NAME:
        known = ", ".join(names[0] for names in SOLVENTS)
        raise InputError(
            f"unknown solvent {solvent!r}: give its {named('dielectric')} instead, or choose "
            f"water, {known}"
        )
    constant, density, _ = _BY_NAME[_letters(solvent)]
    if bar is None and np.abs(kelvin - ROOM).max() < 0.5:
        return constant, density
    if needs_dielectric:
        raise InputError(
            f"{solvent} is known only at 25 °C and 1 bar: elsewhere give its {named('dielectric')}"
        )
    return constant, None


def medium(
    kelvin: Any = None,
    bar: Any = None,
    dielectric: Any = None,
    density: Any = None,
    solvent: str | Medium | None = None,
) -> Medium:
    """The solvent that a caller's arguments describe: by default water, at 25 °C and 1 atm.

    A `dielectric` or a `density` that is given comes before the solvent's own.
    """
    if isinstance(solvent, Medium):
        if any(each is not None for each in (kelvin, bar, dielectric, density)):
            raise InputError("this solvent has its state already: give no other")
        return solvent
    kelvin = check.array("kelvin", ROOM if kelvin is None else kelvin, 1e-6, 1e9)
    given = {"kelvin": kelvin}
    if dielectric is not None:
        given["dielectric"] = check.array("dielectric", dielectric, 1, 1e6)
    if density is not None:
        given["density"] = check.array("the solvent's density in kg/L", density, 0.001, 30)
    name, note, own = "water", "", dict[str, Any]()
    if solvent is not None and _letters(solvent) not in _WATER:
        name = str(solvent)
        own = dict(
            zip(
                ("dielectric", "density"),
                _tabulated(name, kelvin, bar, dielectric is None),
                strict=True,
            )
        )
    elif bar is not None:
        state = iapws.water(kelvin, bar)
        own, note = vars(state), state.note if dielectric is None else ""
    else:
        if dielectric is None:
            own["dielectric"] = np.vectorize(water.dielectric)(kelvin)
        both = check.broadcast(kelvin=kelvin, dielectric=(own | given)["dielectric"])
        if np.vectorize(water.is_like_it)(*both).all():
            own["density"] = np.vectorize(water.density)(kelvin)
        elif solvent is None:
            name = "a solvent"
    known = {key: value for key, value in (own | given).items() if value is not None}
    values = {key: each[()] for key, each in zip(known, check.broadcast(**known), strict=True)}
    return Medium(name, **dict.fromkeys(("bar", "density")) | values, note=note)
