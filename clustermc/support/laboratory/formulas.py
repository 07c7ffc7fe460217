"""A salt's two ions, from its formula."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_CATIONS = {
    1: "H Li Na K Rb Cs Ag Tl Cu NH4 NMe4 NEt4 NPr4 NBu4 Me4N Et4N Pr4N Bu4N",
    2: "Be Mg Ca Sr Ba Ra Mn Fe Co Ni Cu Zn Cd Hg Pb Sn Cr Eu UO2",
    3: "Al Ga In Sc Y La Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Fe Cr Tl Co(NH3)6 Co(en)3",
    4: "Th Ce Zr Sn",
}
_ANIONS = {
    1: "F Cl Br I OH NO3 NO2 ClO3 ClO4 BrO3 IO3 SCN CNS CN HCO3 HSO4 H2PO4 MnO4 BF4 PF6 "
    "HCOO CH3COO CH3CO2 C2H3O2 OAc Ac AsF6 BPh4 CF3SO3 OTf TFSI FSI",
    2: "SO4 SO3 S2O3 SeO4 CO3 CrO4 Cr2O7 MoO4 WO4 HPO4 C2O4 S",
    3: "PO4 AsO4 Fe(CN)6 Co(CN)6",
    4: "Fe(CN)6 P2O7 Mo(CN)8",
}
_ABBREVIATIONS = {
    "Me": "CH3",
    "Et": "C2H5",
    "Pr4": "C12H28",
    "Bu": "C4H9",
    "Ph": "C6H5",
    "en": "C2H8N2",
    "OAc": "C2H3O2",
    "Ac": "C2H3O2",
    "OTf": "CF3SO3",
    "TFSI": "C2F6NO4S2",
    "FSI": "F2NO4S2",
}
# Water of crystallisation, a state or a footnote's mark.
_SUFFIX = re.compile(r"([·.*•]\d*h2o)?(\(aq\))?[*†‡]*$")


class Ion(NamedTuple):
    """An ion's formula and its charge."""

    formula: str
    charge: int


def _leading(text: str, ions: dict[int, str], sign: int) -> list[tuple[Ion, int, str]]:
    """Each way in which the text begins with some ions: which, how many, and the rest of it."""
    found = []
    for charge, names in ions.items():
        for name in names.split():
            plain = re.escape(name.lower())
            if match := re.match(rf"(?:\({plain}\)|{plain})([1-9]?)", text):
                found.append((Ion(name, sign * charge), int(match[1] or 1), text[match.end() :]))
    return found


@lru_cache(maxsize=4096)
def ions_of(formula: str) -> tuple[Ion, Ion] | None:
    """The cation and the anion, if this is a neutral salt of two common ions."""
    text = "".join(
        unicodedata.normalize("NFKC", formula.strip().rstrip("¹²³⁴⁵⁶⁷⁸⁹")).lower().split()
    )
    text = _SUFFIX.sub("", text.replace("[", "(").replace("]", ")"), count=1)
    found = {
        (cation.charge, anion.charge): (cation, anion)
        for cation, cations, rest in _leading(text, _CATIONS, 1)
        for anion, anions, left in _leading(rest, _ANIONS, -1)
        if not left and cation.charge * cations == -anion.charge * anions
    }
    return found.popitem()[1] if len(found) == 1 else None


def charges_of(formula: str) -> tuple[int, int] | None:
    """The cation's and the anion's charge, if this is a neutral salt of two common ions.

    >>> charges_of("Al2(SO4)3"), charges_of("FeCl₂"), charges_of("NACL"), charges_of("NaCl2")
    ((3, -2), (2, -1), (1, -1), None)
    """
    ions = ions_of(formula)
    return ions and (ions[0].charge, ions[1].charge)


def is_ion(formula: str) -> bool:
    """Whether this is the formula of a common ion, without its charge."""
    return any(formula in names.split() for ions in (_CATIONS, _ANIONS) for names in ions.values())


def molar_mass_of(ion: str) -> float:
    """That of a common ion, in g/mol.

    >>> round(molar_mass_of("NBu4"), 1)
    242.5
    """
    from chemicals.elements import molecular_weight, nested_formula_parser

    spelled = re.sub("|".join(_ABBREVIATIONS), lambda name: f"({_ABBREVIATIONS[name[0]]})", ion)
    return float(molecular_weight(nested_formula_parser(spelled)))


def molar_mass_of_salt(formula: str | None) -> float | None:
    """In g/mol, if this is a neutral salt of two common ions."""
    if not (ions := ions_of(formula or "")):
        return None
    cation, anion = ions
    masses = (
        cation.charge * molar_mass_of(anion.formula),
        anion.charge * molar_mass_of(cation.formula),
    )
    return (masses[0] - masses[1]) / math.gcd(cation.charge, anion.charge)
