"""What the columns of a file of activity coefficients may be called, and what its cells hold."""

import math
import re

from clustermc.support.sheets import quantities
from clustermc.support.sheets.headers import Meaning, Quantity, Unit, meaning, mentions, spelled
from clustermc.support.sheets.quantities import NO_UNIT
from clustermc.support.sheets.sheet import NUMBER, Sheet
from thermo.errors import InputError
from thermo.salts.formulas import charges_of

MOLAL = spelled(Unit("mol/kg"), "molkg molkg1 molkgw molkgh2o molkgwater molal m") | spelled(
    Unit("mmol/kg", 1e-3), "mmolkg mmolkg1 mmolkgw"
)
_MOLAR = spelled(Unit("mol/L"), "moll moll1 moldm3 molar M kmolm3") | spelled(
    Unit("mmol/L", 1e-3), "mmoll mmoll1 mM mm molm3"
)
_GAMMA = (
    "gamma γ meangamma gammapm activitycoefficient meanactivitycoefficient "
    "meanionicactivitycoefficient"
)
_DENSITY = spelled(Unit("kg/L"), "kgl kgl1 gcm3 gml kgdm3") | spelled(
    Unit("kg/m3", 1e-3), "kgm3 gl"
)
#: The logarithms of gamma: how each is spelled, and the factor that makes it ln gamma.
LOGARITHMS = {
    "ln gamma": ("ln loge", 1.0),
    "-ln gamma": ("minusln minusloge", -1.0),
    "log10 gamma": ("log10 lg log", math.log(10)),
    "-log10 gamma": ("minuslog10 minuslg minuslog", -math.log(10)),
}
_FORMS = (
    Quantity("gamma", _GAMMA, NO_UNIT | spelled(Unit(""), "measured exp expt obs")),
    *(
        Quantity(key, " ".join(log + g for g in _GAMMA.split() for log in logs.split()), NO_UNIT)
        for key, (logs, _) in LOGARITHMS.items()
    ),
)
_OF = " of "
_MISSING = re.compile(r"[-\u2010-\u2015\u2212.\u2026?]*|#?n[/.]?a\.?|n\.?d\.?|nan", re.IGNORECASE)
_POWER = re.compile(r"10[\u00b9\u00b2\u00b3\u2070-\u207b]+|.*\^-?\d+")  # No footnote.
_VALUE = re.compile(
    rf"(?P<value>{NUMBER.pattern})\s*"
    rf"(\((?P<digits>\d+)\)|(±|\+/?-|(?P<open>\()\s*±?)\s*(?P<error>{NUMBER.pattern})(?(open)\)))?"
    r"\s*([*†‡§¶#\u00b9\u00b2\u00b3\u2070-\u207f\u1d43-\u1d5b\u1d9c]+|\^\S+|[a-d]\)?|\[\w+\]|\([a-z]\))?",
    re.ASCII,
)


def _of_one_salt(header: str) -> Meaning | None:
    """A header such as `NaCl`, `ln gamma (NaCl)` or `NaCl gamma`."""
    if charges_of(header):
        return Meaning(f"gamma{_OF}{header.strip()}")
    for gap in re.finditer(r"[\s_(\[,]", header):
        before, after = header[: gap.start()].strip(" ,"), header[gap.start() :].strip(" _,")
        inner = after[1:-1] if after[:1] + after[-1:] in ("()", "[]") else after.removeprefix("of ")
        for salt, rest in (before, after), (inner, before):
            form = meaning(rest, _FORMS) if charges_of(salt) else None
            if form and not form.unknown_unit:
                return Meaning(f"{form.key}{_OF}{salt}")
    return None


_CONDITIONS = (
    quantities.TEMPERATURE,
    quantities.DIELECTRIC,
    Quantity("density", "density solventdensity solutiondensity", _DENSITY),
)
QUANTITIES = (
    Quantity(
        "concentration",
        "concentration conc",
        MOLAL | _MOLAR,
        spelled(MOLAL["m"], "molality m b molkg") | spelled(_MOLAR["M"], "molarity M c moll"),
    ),
    *_FORMS,
    Quantity("gamma_error", "gammaerror γerror gammaerr errorofgamma", NO_UNIT),
    Quantity("salt", "salt name electrolyte compound formula solute", recognise=_of_one_salt),
    Quantity("charges", "charges"),
    _CONDITIONS[-1],
    *quantities.SALT,
)


def form_and_salt(key: str) -> tuple[str, str] | None:
    """For a column of activities: "gamma" or a logarithm, and the salt if the header names one."""
    form, _, salt = key.partition(_OF)
    return (form, salt) if form == "gamma" or form in LOGARITHMS else None


def positions(sheet: Sheet) -> dict[str, int]:
    """The column of each quantity. Of a molality and a molarity, the molality is taken.

    Raises:
        InputError: a header seems to matter, and is not wholly understood.
    """
    known = dict(sheet.meanings)
    amounts = {
        i: m.unit in MOLAL.values() for i, m in known.items() if m.key == "concentration" and m.unit
    }
    for i, is_molal in amounts.items():
        if ("molarity" if is_molal else "molality") in sheet.header[i].lower():
            raise InputError(f"the column {sheet.header[i]!r} has the unit of the other scale")
        if not is_molal and any(amounts.values()):
            del known[i]
    found = sheet.positions(known)
    for i, header in enumerate(sheet.header):
        for quantity in _CONDITIONS:
            if i not in sheet.meanings and quantity.key not in found and mentions(header, quantity):
                raise InputError(
                    f"the column {header!r} seems to give {quantity.key}, but is not understood: "
                    "correct its header, or rename it"
                )
    return found


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a dash or such as n/a."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, with or without an error or a footnote's mark."""
    return bool(_VALUE.fullmatch(cell.strip()))


def value_and_error(sheet: Sheet, cell: str) -> tuple[float, float | None]:
    """Read such as `0.778`, `0.778(2)`, `0.778(0.002)` or `0.778 ± 0.002`, less any footnote."""
    parts = _VALUE.fullmatch(cell.strip())
    if not parts or parts["value"] == cell.strip() or _POWER.fullmatch(cell.strip()):
        return sheet.number(cell), None
    text = parts["value"]
    if parts["digits"]:
        mantissa, _, exponent = text.lower().replace("\u2212", "-").partition("e")
        places = len(mantissa.replace(",", ".").partition(".")[2]) - int(exponent or 0)
        return sheet.number(text), int(parts["digits"]) * 10.0**-places
    return sheet.number(text), sheet.number(parts["error"]) if parts["error"] else None
