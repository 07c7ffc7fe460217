"""What the columns of a file of activity coefficients may be called, and what its cells hold."""

import math
import re
from dataclasses import replace

from clustermc.support.laboratory.formulas import charges_of
from clustermc.support.sheets import quantities
from clustermc.support.sheets.headers import Meaning, Quantity, Unit, meaning, mentions, spelled
from clustermc.support.sheets.quantities import NO_UNIT
from clustermc.support.sheets.sheet import Sheet
from thermo.errors import InputError

MOLAL = spelled(Unit("mol/kg"), "molkg molkg1 molkgw molkgh2o molkgwater molal m") | spelled(
    Unit("mmol/kg", 1e-3), "mmolkg mmolkg1 mmolkgw"
)
MOLAR = spelled(Unit("mol/L"), "moll moll1 moldm3 molar M kmolm3") | spelled(
    Unit("mmol/L", 1e-3), "mmoll mmoll1 mM mm molm3"
)
_GAMMA = (
    "gamma γ meangamma gammapm activitycoefficient meanactivitycoefficient "
    "meanionicactivitycoefficient"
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
    Quantity("density", "density solventdensity solutiondensity", quantities.DENSITIES),
)
QUANTITIES = (
    Quantity(
        "concentration",
        "concentration conc",
        MOLAL | MOLAR,
        spelled(MOLAL["m"], "molality m b molkg") | spelled(MOLAR["M"], "molarity M c moll"),
    ),
    *_FORMS,
    Quantity("gamma_error", "gammaerror γerror gammaerr errorofgamma", NO_UNIT),
    replace(quantities.SALT_NAME, recognise=_of_one_salt),
    Quantity("charges", "charges"),
    _CONDITIONS[-1],
    *quantities.SALT,
)

_PHI = "phi φ osmotic osmoticcoefficient osmoticcoeff"
SOLUTION_DENSITY = Quantity("solution_density", "solutiondensity", quantities.DENSITIES)
#: What a fit by the integral equation takes too, by the names of its arguments.
EXTRAS = (
    Quantity("osmotic_coefficient", _PHI, NO_UNIT | spelled(Unit(""), "measured exp expt obs")),
    Quantity("osmotic_coefficient_error", " ".join(f"{n}error" for n in _PHI.split()), NO_UNIT),
    SOLUTION_DENSITY,
    Quantity("molar_mass", "molarmass mw molecularweight", spelled(Unit("g/mol"), "gmol gmol1")),
)
WITH_EXTRAS = (*QUANTITIES[:2], *EXTRAS, *QUANTITIES[2:])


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
