"""The quantities of a salt in a solvent, which files of cases and of measurements both give."""

import re

from clustermc.errors import InputError
from clustermc.support.sheets.headers import Quantity, Unit, spelled
from clustermc.support.sheets.sheet import Sheet

REDUCED = Unit("reduced units")
KELVIN, CELSIUS = Unit("K"), Unit("°C", 1, 273.15)
ANGSTROM, NANOMETRE = Unit("Å"), Unit("nm", 10)
NO_UNIT = spelled(Unit(""), "1 dimensionless unitless")
_CHARGE = NO_UNIT | spelled(Unit("e"), "e")
LENGTHS = (
    spelled(ANGSTROM, "å ångström ångstrom A ang angstrom angstroms angström aa")
    | spelled(NANOMETRE, "nm nanometre nanometer nanometres nanometers")
    | spelled(Unit("pm", 0.01), "pm picometre picometer")
    | spelled(Unit("µm", 1e4), "μm um")
    | spelled(Unit("cm", 1e8), "cm")
    | spelled(Unit("m", 1e10), "m")
)
_DISTANCES = "a contact distance contactdistance"

TEMPERATURE = Quantity(
    "T",
    "t temp temperature",
    spelled(KELVIN, "k kelvin °k degk")
    | spelled(CELSIUS, "c °c oc degc degreesc celsius °celsius degreescelsius")
    | spelled(Unit("°F", 5 / 9, 459.67 * 5 / 9), "f °f degf fahrenheit")
    | spelled(REDUCED, "reduced * star 1 dimensionless"),
    spelled(KELVIN, "kelvin tk tkelvin temperaturek temperaturekelvin tempk")
    | spelled(CELSIUS, "celsius temperaturec tempc")
    | spelled(REDUCED, "t* tstar reducedt reducedtemperature"),
)
DIELECTRIC = Quantity(
    "dielectric",
    "dielectric dielectricconstant dielectricconst epsilon epsilonr eps epsr er ε εr "
    "permittivity relativepermittivity relpermittivity",
    NO_UNIT | spelled(Unit(""), "ε0 eps0 epsilon0"),
)
DISTANCE = Quantity(
    "a",
    f"{_DISTANCES} d diameter iondiameter ionsize sigma σ closestapproach",
    LENGTHS | spelled(ANGSTROM, "a"),
    {
        name + spelling: unit
        for name in ["", *_DISTANCES.split()]
        for spelling, unit in (("angstrom", ANGSTROM), ("å", ANGSTROM), ("nm", NANOMETRE))
    },
)
DENSITIES = spelled(Unit("kg/L"), "kgl kgl1 gcm3 gml kgdm3") | spelled(
    Unit("kg/m3", 1e-3), "kgm3 gl"
)
_PRESSURES = (
    spelled(Unit("bar"), "bar bars")
    | spelled(Unit("kbar", 1e3), "kbar kb")
    | spelled(Unit("MPa", 10), "mpa")
    | spelled(Unit("GPa", 1e4), "gpa")
    | spelled(Unit("kPa", 0.01), "kpa")
    | spelled(Unit("Pa", 1e-5), "pa")
    | spelled(Unit("atm", 1.01325), "atm")
)
SALT_NAME = Quantity("salt", "salt name electrolyte compound formula solute")
#: What describes a solvent and its state.
SOLVENT = (
    TEMPERATURE,
    DIELECTRIC,
    Quantity(
        "pressure", "p pressure", _PRESSURES, {n: _PRESSURES[n] for n in ("bar", "kbar", "mpa")}
    ),
    Quantity("density", "density solventdensity rho ρ", DENSITIES),
    Quantity("solvent", "solvent medium"),
)
SALT = (
    Quantity("z", "z chargeratio", _CHARGE),
    Quantity("q0", "q0", _CHARGE),
    Quantity(
        "z+", "zplus qplus chargeplus zpos zcat zcation cationcharge chargecation cationz", _CHARGE
    ),
    Quantity(
        "z-", "zminus qminus chargeminus zneg zan zanion anioncharge chargeanion anionz", _CHARGE
    ),
    TEMPERATURE,
    DIELECTRIC,
)


def charges(sheet: Sheet, cation: str, anion: str) -> tuple[float, float]:
    """The sizes of two charges, from cells such as 2, +2, -1 or 2+."""
    sizes = [abs(sheet.number(re.sub("[+\u2212-]$", "", cell.strip()))) for cell in (cation, anion)]
    if not all(sizes):
        raise InputError("a charge must not be zero")
    return sizes[0], sizes[1]


def probable_unit(key: str, value: float, unit: Unit | None) -> str | None:
    """The other unit that a value is probably in, if it is unlikely in the one that it was read in.

    >>> probable_unit("T", 25, KELVIN), probable_unit("a", 4, ANGSTROM)
    ('°C or reduced units', None)
    """
    if key == "T" and unit == KELVIN and 0 < value < 150:
        return "°C or reduced units"
    if key == "T" and unit == CELSIUS and 273 <= value <= 374:
        # Water is studied at 300 °C too, but seldom at 298 or at 303.15.
        return "K" if value in (273, 293, 298) or round(value % 1, 2) == 0.15 else None
    if key == "T" and unit is None and value >= 15:
        return "K or °C"
    if key == "a" and unit and 0 < value * unit.factor < 1:
        return "a larger unit"
    if key == "a" and unit and value * unit.factor >= 20:
        return "a smaller unit"
    if key == "concentration" and unit and value * unit.factor > 40:
        return "mmol"
    return "F/m" if key == "dielectric" and 0 < value < 1e-6 else None


def converted(key: str, value: float, unit: Unit | None, trust_unit: bool) -> float:
    """The value in its quantity's first unit, or an InputError if it is probably in another."""
    if not trust_unit and (other := probable_unit(key, value, unit)):
        raise InputError(
            f"{value:g} is read {f'in {unit.symbol}' if unit else 'as dimensionless'}, but is "
            f"probably in {other}: "
            "put the right unit in the header, or give --trust-units"
        )
    return value * unit.factor + unit.offset if unit else value
