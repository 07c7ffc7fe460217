"""A solvent as the model sees it: a temperature, a dielectric constant and perhaps a density."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from clustermc.errors import InputError, OutOfReachError
from clustermc.laboratory import iapws, units, water
from clustermc.laboratory.named_solvents import (
    ROOM,
    SOLVENTS,
    is_water,
    known_range,
    named_solvent,
    usual_name,
    value_at,
)
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.display.results import Columns

UNNAMED = "a solvent"
_STATE = "kelvin", "bar", "dielectric", "density"
LOW_BAR = 10.0  # Up to here a liquid's dielectric constant is that at 1 atm, to 0.1%.
#: A dielectric constant this near to water's is water's: at 1 atm; and under pressure, where the
#: published formulas differ more.
_LIKE_WATER, _LIKE_PRESSED_WATER = 0.02, 0.08
_DENSER = 0.004  # So far above water's, a density is more than a rounded one.
#: The volume of a usual ion, in L/mol, is the first less the second times `iapws.born_slope`.
#: NaCl has 0.009 for each ion at 25 °C, and by Born's theory the second is that of a radius of 2 Å.
_USUAL_VOLUME, _ELECTROSTRICTION = 0.012, 3500.0


@dataclass(frozen=True, eq=False)
class Solvent:
    """A pure solvent at one state or an array of them, as `Solvent.of` gives it.

    Every call that takes `kelvin`, `bar`, `dielectric` and `density` takes this as its `solvent`.
    The `density`, in kg/L, and `bar` are None where they are not known.
    """

    name: str
    kelvin: Any
    bar: Any
    dielectric: Any
    density: Any
    note: str = ""

    @classmethod
    def of(
        cls,
        solvent: "str | Solvent | None" = None,
        kelvin: Any = None,
        bar: Any = None,
        dielectric: Any = None,
        density: Any = None,
    ) -> "Solvent":
        """Water at 25 °C and 1 atm, unless the arguments say otherwise. Arrays broadcast.

        Args:
            solvent: a name such as "DME" or "CH3CN". Without one, a `dielectric` that is not
                water's means a solvent of which nothing else is known.
            bar: the pressure, or for water "saturation".
            dielectric, density: these come before the solvent's own.

        Examples:
            >>> round(float(Solvent.of("acetonitrile", kelvin=313.15).dielectric), 1)
            33.2
        """
        if isinstance(solvent, Solvent):
            if any(each is not None for each in (kelvin, bar, dielectric, density)):
                raise InputError("this solvent has its state already: give no other")
            return solvent
        if solvent is kelvin is bar is dielectric is density is None:
            return _usual()
        given = {"kelvin": check.array("kelvin", ROOM if kelvin is None else kelvin, 1e-6, 1e9)}
        if dielectric is not None:
            given["dielectric"] = check.array("dielectric", dielectric, 1, 1e6)
        if density is not None:
            given["density"] = check.array("the solvent's density in kg/L", density, 0.001, 30)
        name = usual_name(solvent or "water")
        if name != "water":
            own = _other(name, given, bar)
        elif (own := _water(given, bar, is_named=solvent is not None)).get("density") is None:
            name = name if solvent else UNNAMED
        note = own.pop("note", "")
        known = {key: value for key, value in (own | given).items() if value is not None}
        values = {key: each[()] for key, each in zip(known, check.broadcast(**known), strict=True)}
        return cls(name, **dict.fromkeys(("bar", "density")) | values, note=note)

    @classmethod
    def stacked(cls, states: Sequence["Solvent"]) -> "Solvent":
        """Single states as one array. It has a density only if all have, and a pressure if any."""
        values: dict[str, Any] = {name: [getattr(each, name) for each in states] for name in _STATE}
        if any(values["bar"]):
            values["bar"] = [bar or water.ATMOSPHERE for bar in values["bar"]]
        values = {name: None if None in each else np.array(each) for name, each in values.items()}
        names, notes = (dict.fromkeys(getattr(s, n) for s in states) for n in ("name", "note"))
        name = states[0].name if len(names) == 1 else "several solvents"
        return cls(name, **values, note="; ".join(filter(None, notes)))

    def changed(self, **changes: Any) -> "Solvent":
        """This solvent, with any of the arguments of `of` changed, and what follows from them."""
        if isinstance(changes.get("solvent"), Solvent):
            return Solvent.of(**changes)
        own: Any = {"solvent": self.name} | self.columns()
        if "solvent" in changes:
            changes["solvent"] = usual_name(changes["solvent"])
        if not (
            new := {
                key for key, value in changes.items() if not np.array_equal(own.get(key), value)
            }
        ):
            return self
        kept = (
            {"kelvin", "bar"} if new & {"solvent", "dielectric"} else {"kelvin", "bar", "solvent"}
        )
        if new == {"density"} or ("solvent" in kept and not is_known(self.name)):
            kept |= {"dielectric", "density"}
        return Solvent.of(**{key: value for key, value in own.items() if key in kept} | changes)

    def at(self, rows: Any, shape: tuple[int, ...] | None = None) -> "Solvent":
        """Some of the states, once they are broadcast to `shape` and flattened."""
        values = dict.fromkeys(_STATE) | {
            name: np.full(np.shape(each) if shape is None else shape, each).ravel()[rows]
            for name, each in self.columns().items()
        }
        return Solvent(self.name, **values, note=self.note)

    @property
    def bjerrum_angstrom(self) -> Any:
        """The distance at which two elementary charges interact with kT."""
        return units.bjerrum_angstrom(self.kelvin, self.dielectric)

    @property
    def molar_mass(self) -> float | None:
        """In g/mol, if the solvent is known by name."""
        found = named_solvent(self.name)
        return water.MOLAR_MASS if self.name == "water" else found and found.molar_mass

    def ion_volume(self) -> Any:
        """A guess at the molar volume of a singly charged ion in L, below 0 in hot, thin water."""
        if self.name != "water" or self.bar is None:
            return _USUAL_VOLUME - _ELECTROSTRICTION * water.BORN_SLOPE
        slope = np.vectorize(iapws.born_slope)(self.kelvin, self.density)
        return _USUAL_VOLUME - _ELECTROSTRICTION * slope

    def required_density(self, purpose: str) -> Any:
        """The density, or an InputError that says what needs it."""
        if self.density is None:
            raise InputError(
                f"{purpose} needs the solvent's density in kg/L: give {named('density')}"
            )
        return self.density

    def columns(self) -> Columns:
        """What is known of the state."""
        return {name: each for name in _STATE if (each := getattr(self, name)) is not None}

    def __str__(self) -> str:
        units = {"kelvin": "{} K", "bar": "{} bar", "dielectric": "dielectric constant {}"}
        parts = [
            units.get(name, "{} kg/L").format(
                " to ".join(dict.fromkeys(f"{end(v):.5g}" for end in (np.min, np.max)))
            )
            for name, v in self.columns().items()
        ]
        return f"{self.name} ({', '.join(parts)})"


def _pressure(bar: Any) -> Any:
    """That of a solvent other than water, whose vapor pressure counts as a low one."""
    if isinstance(bar, str):
        check.choice(
            "bar", iapws.SATURATION if iapws.is_saturation(bar) else bar, [iapws.SATURATION]
        )
        return None
    return bar if bar is None else check.array("bar", bar, 1e-300)


@cache
def _usual() -> Solvent:
    """The default, which is kept since a fit may ask for it at every step."""
    return Solvent.of(kelvin=ROOM)


def _own_water(kelvin: Any, bar: Any) -> dict[str, Any]:
    if bar is not None:
        state = iapws.water(kelvin, bar)
        return vars(state) | {"note": state.note}
    return {each.__name__: np.vectorize(each)(kelvin) for each in (water.dielectric, water.density)}


def _water(given: dict[str, Any], bar: Any, is_named: bool) -> dict[str, Any]:
    """What is known of water at this state; only the pressure if the solvent is another."""
    if "dielectric" not in given:
        own = _own_water(given["kelvin"], bar)
    else:
        try:
            own = _own_water(given["kelvin"], bar) | {"note": ""}
        except OutOfReachError:
            return {"bar": _pressure(bar)}
        ours, theirs = check.broadcast(kelvin=own["dielectric"], dielectric=given["dielectric"])
        allowed = _LIKE_WATER if bar is None else _LIKE_PRESSED_WATER
        if not is_named and np.abs(theirs / ours - 1).max() > allowed:
            return {"bar": _pressure(bar)}
    if bar is None and np.min(given.get("density", 0)) > (1 + _DENSER) * own["density"].max():
        own["note"] = (
            f"the density must be the pure solvent's, and water has {own['density'].max():g} kg/L: "
            f"{np.min(given['density']):g} looks like the solution's"
        )
        warnings.warn(own["note"], stacklevel=3)
    return own


def _other(name: str, given: dict[str, Any], bar: Any) -> dict[str, Any]:
    """What is known of a solvent that is not water."""
    solvent, kelvin, bar = named_solvent(name), given["kelvin"], _pressure(bar)
    own, is_pressed = {"bar": bar}, bar is not None and bar.max() > LOW_BAR
    if solvent and not is_pressed:
        own |= {each: value_at(solvent, each, kelvin) for each in ("dielectric", "density")}
    if (own | given).get("dielectric") is not None:
        return own
    if solvent is None:
        known = ", ".join(each.name for each in SOLVENTS)
        raise InputError(
            f"unknown solvent {name!r}: give its {named('dielectric')}, or choose water, {known}"
        )
    low, high = known_range(solvent, "dielectric")
    where = "at 25 °C" if low == high else f"from {low:g} to {high:g} K"
    raise InputError(
        f"{name} is known only {where}, and up to {LOW_BAR:g} bar: elsewhere give its "
        + named("dielectric")
    )


def is_known(name: Any) -> bool:
    """Whether this names water or a solvent of the table."""
    return is_water(name) or named_solvent(name) is not None
