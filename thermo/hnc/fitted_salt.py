"""A salt's fitted parameters, and the JSON file that holds them."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

from clustermc.support.arguments import check
from clustermc.support.laboratory.charges import charge_pair
from clustermc.support.laboratory.ion_pair import IonPair
from clustermc.support.storage import files, strict_json
from thermo.errors import InputError

_FORMAT, _VERSION = "clustermc fitted salts", 1
_MAY_BE_UNKNOWN = "density", "molar_mass", "volume", "ionic_strength"


@dataclass(frozen=True)
class FittedSalt:
    """What `fit_salt` found. The numbers are empirical, and hold in that solvent alone.

    Attributes:
        ions: the names of the cation and the anion.
        cation_angstrom, anion_angstrom: their diameters in the pure solvent.
        slope: the growth of the cation's, in angstrom for each mol/L of positive charge.
        decrement: alpha in L/mol, where the dielectric constant is divided by 1 + alpha c.
        solvent, kelvin, dielectric, density: the pure solvent, the last in kg/L.
        molar_mass: in g/mol.
        volume, volume_slope: the apparent molar volume in cm3/mol is the first plus the second
            times the root of the ionic strength in mol/kg. Without the first it is neglected.
        ionic_strength: the highest of the data, in mol/L.
    """

    name: str
    ions: tuple[str, str]
    charges: tuple[int, int]
    cation_angstrom: float
    anion_angstrom: float
    slope: float
    decrement: float
    solvent: str
    kelvin: float
    dielectric: float
    density: float | None
    molar_mass: float | None
    volume: float | None
    volume_slope: float
    ionic_strength: float | None

    @property
    def formula_unit(self) -> tuple[int, int]:
        """The numbers of cations and of anions in the formula."""
        return IonPair(self.charges).formula_unit

    def _has_solvent_of(self, other: "FittedSalt") -> bool:
        """Whether the two were fitted at one temperature and dielectric constant."""
        pairs = (self.kelvin, other.kelvin), (self.dielectric, other.dielectric)
        return all(math.isclose(*pair, rel_tol=1e-3) for pair in pairs)


def _salt_of(entry: Any) -> FittedSalt:
    names = [each.name for each in fields(FittedSalt)]
    if not isinstance(entry, dict):
        raise InputError("a salt must be an object with named values")
    if wrong := [f"lacks {n}" for n in names if n not in entry] + [
        f"has the unknown entry {n!r}" for n in entry if n not in names
    ]:
        raise InputError(f"the salt {entry.get('name', '')} {', and '.join(wrong)}")
    ions, words = entry["ions"], [entry["name"], entry["solvent"]]
    if not (isinstance(ions, list) and [type(each) for each in ions + words] == [str] * 4):
        raise InputError("a salt's name, its solvent and its two ions must be text")
    numbers: dict[str, Any] = {
        name: check.finite(name, value)
        for name, value in entry.items()
        if name not in ("name", "solvent", "ions", "charges")
        and not (value is None and name in _MAY_BE_UNKNOWN)
    }
    pairs: dict[str, Any] = {"ions": tuple(ions), "charges": charge_pair(entry["charges"])}
    return FittedSalt(**entry | numbers | pairs)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the entry {repeated[0]!r} is given twice")
    return dict(pairs)


def load_salts(path: str | PathLike[str]) -> list[FittedSalt]:
    """The salts of a file from `save_salts`, or from `clustermc-thermo fit --save`."""
    try:
        content = json.loads(Path(path).read_bytes(), object_pairs_hook=_without_repeats)
        if not isinstance(content, dict) or content.get("format") != _FORMAT:
            raise InputError("it is no file of fitted salts")
        if content.get("version") != _VERSION:
            raise InputError(f"it has the format {content.get('version')!r}: update clustermc")
        if content.keys() != {"format", "version", "salts"} or type(content["salts"]) is not list:
            raise InputError(
                "it must have its format, its version and a list of salts, and no more"
            )
        return [_salt_of(entry) for entry in content["salts"]]
    except (OSError, ValueError, RecursionError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read salts from {path}: {cause}") from None


def save_salts(salts: Iterable[FittedSalt], path: str | PathLike[str], force: bool = False) -> None:
    """Write salts to a JSON file. An existing one is replaced only if `force`."""
    content = {"format": _FORMAT, "version": _VERSION, "salts": list(salts)}
    files.write(path, f"{strict_json.json_text(content)}\n".encode(), force)


def checked_salts(salts: Any) -> list[FittedSalt]:
    """Salts that can be mixed, from a list of them or from the path of a file."""
    salts = load_salts(salts) if isinstance(salts, str | PathLike) else salts
    if not (isinstance(salts, list | tuple) and {type(each) for each in salts} == {FittedSalt}):
        raise InputError("give a list of fitted salts, each the `salt` of a fit")
    names = [each.name for each in salts]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two of the salts are called {repeated[0]}")
    if others := [each.name for each in salts if not each._has_solvent_of(salts[0])]:
        raise InputError(f"{names[0]} and {others[0]} were fitted in different solvents")
    return list(salts)
