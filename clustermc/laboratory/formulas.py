"""A salt's two ions, from its formula or its name."""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

#: By charge. Other spellings of an ion follow its formula, after a sign of equality.
_CATIONS = {
    1: "H=hydrogen Li=lithium Na=sodium K=potassium Rb=rubidium Cs=caesium=cesium Ag=silver Tl Cu "
    "NH4=ammonium Me4N=NMe4=TMA=(CH3)4N=N(CH3)4=tetramethylammonium "
    "Et4N=NEt4=TEA=(C2H5)4N=N(C2H5)4=tetraethylammonium "
    "Pr4N=NPr4=TPA=(C3H7)4N=N(C3H7)4=tetrapropylammonium "
    "Bu4N=NBu4=TBA=(C4H9)4N=N(C4H9)4=nBu4N=tetrabutylammonium=tetranbutylammonium "
    "Ph4P=PPh4 Ph4As=AsPh4 Emim=C2mim=1ethyl3methylimidazolium Bmim=C4mim=1butyl3methylimidazolium",
    2: "Be Mg=magnesium Ca=calcium Sr=strontium Ba=barium Ra Mn=manganese Fe Co=cobalt Ni=nickel "
    "Cu=copper Zn=zinc Cd=cadmium Hg Pb=lead Sn Cr Eu UO2",
    3: "Al=aluminium=aluminum Ga In Sc Y La=lanthanum Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Fe Cr "
    "Tl Co(NH3)6 Co(en)3",
    4: "Th Ce Zr Sn",
}
_ANIONS = {
    1: "F=fluoride Cl=chloride Br=bromide I=iodide OH=hydroxide NO3=nitrate NO2=nitrite "
    "ClO3=chlorate ClO4=perchlorate BrO3=bromate IO3=iodate SCN=CNS=NCS=thiocyanate CN=cyanide "
    "HCO3=bicarbonate HSO4 H2PO4 MnO4 BF4=tetrafluoroborate PF6=hexafluorophosphate "
    "HCOO=HCO2=formate CH3COO=CH3CO2=C2H3O2=OAc=AcO=Ac=acetate CF3COO=CF3CO2=TFA AsF6 SbF6 "
    "BPh4=Ph4B=B(C6H5)4=tetraphenylborate CF3SO3=OTf=TfO=SO3CF3=triflate Pic=Pi=picrate "
    "TFSI=NTf2=Tf2N=TFSA=N(SO2CF3)2=N(CF3SO2)2=(CF3SO2)2N FSI=FSA=N(SO2F)2 BOB",
    2: "SO4=sulfate=sulphate SO3=sulfite S2O3 SeO4 CO3=carbonate CrO4=chromate Cr2O7 MoO4 WO4 HPO4 "
    "C2O4=oxalate S",
    3: "PO4=phosphate AsO4 Fe(CN)6=ferricyanide Co(CN)6",
    4: "Fe(CN)6=ferrocyanide P2O7 Mo(CN)8",
}
_ABBREVIATIONS = {
    "Me": "CH3",
    "Et": "C2H5",
    "Pr4": "C12H28",
    "Bu": "C4H9",
    "Ph": "C6H5",
    "en": "C2H8N2",
    "Emim": "C6H11N2",
    "Bmim": "C8H15N2",
    "Pic": "C6H2N3O7",
    "TFSI": "C2F6NO4S2",
    "FSI": "F2NO4S2",
    "BOB": "C4BO8",
}
# Water of crystallisation, a state or a footnote's mark.
_SUFFIX = re.compile(r"([·⋅∙.*•x]?(?<=[·⋅∙.*•x])[\d./\u2044,nx]*h2o)?(\(aq\)|°|\^?0)?[*†‡]*$")
_CHARGE = re.compile(r"\s?[\^(\[]?\{?(\d?[+-]{1,3}|[+-]\d)[})\]]?$")


class Ion(NamedTuple):
    """An ion's formula and its charge."""

    formula: str
    charge: int


def _spellings(ions: dict[int, str], sign: int) -> list[tuple[str, Ion]]:
    return [
        (spelling.lower(), Ion(entry.partition("=")[0], sign * charge))
        for charge, entries in ions.items()
        for entry in entries.split()
        for spelling in entry.split("=")
    ]


_POSITIVE, _NEGATIVE = _spellings(_CATIONS, 1), _spellings(_ANIONS, -1)


def _leading(text: str, ions: list[tuple[str, Ion]]) -> Iterator[tuple[Ion, int, str]]:
    """Each way in which the text begins with some ions: which, how many, and the rest of it.

    The count of an ion that is named by a word is 0, since a name does not give it.
    """
    for spelling, ion in ions:
        for start in filter(text.startswith, (spelling, f"({spelling})")):
            rest, is_word = text[len(start) :], bool(re.search("[a-z]{6}$", spelling))
            yield ion, int(not is_word), rest
            if rest[:1].isdecimal():
                yield ion, int(rest[0]), rest[1:]


def _compositions(formula: str) -> Iterator[tuple[Ion, Ion, int, int]]:
    """Each reading as a cation, an anion and their numbers. The anion may come first."""
    text = unicodedata.normalize("NFKC", formula.strip().rstrip("¹²³⁴⁵⁶⁷⁸⁹")).lower()
    text = re.sub(r"[\s-]", "", text).replace("[", "(").replace("]", ")")
    text = _SUFFIX.sub("", text, count=1)
    for first, second in (_POSITIVE, _NEGATIVE), (_NEGATIVE, _POSITIVE):
        for one, count, rest in _leading(text, first):
            # Only an organic anion is written first, and "CO" is no cobalt.
            if first is _POSITIVE or len(one.formula) > 3:
                for other, number, left in _leading(rest, second):
                    if not left:
                        yield (
                            (one, other, count, number)
                            if one.charge > 0
                            else (other, one, number, count)
                        )


def _only(found: set[tuple[Ion, Ion, int, int]]) -> tuple[Ion, Ion, int, int] | None:
    return min(found) if len({(n.charge, m.charge) for n, m, _, _ in found}) == 1 else None


@lru_cache(maxsize=4096)
def ions_of(formula: str) -> tuple[Ion, Ion] | None:
    """The cation and the anion, if this is a neutral salt of two common ions.

    >>> [tuple(ions_of(salt)[1]) for salt in ("CH3COONa", "LiNTf2", "calcium sulfate")]
    [('CH3COO', -1), ('TFSI', -1), ('SO4', -2)]
    """
    found = _only({c for c in _compositions(formula) if c[0].charge * c[2] == -c[1].charge * c[3]})
    return found and found[:2]


def charges_of(formula: str) -> tuple[int, int] | None:
    """The cation's and the anion's charge, if this is a neutral salt of two common ions.

    >>> charges_of("Al2(SO4)3"), charges_of("FeCl₂"), charges_of("NACL"), charges_of("NaCl2")
    ((3, -2), (2, -1), (1, -1), None)
    """
    ions = ions_of(formula)
    return ions and (ions[0].charge, ions[1].charge)


def charge_in(text: str) -> int:
    """A charge as people write it after a formula.

    >>> [charge_in(each) for each in ("2+", "[-1]", "++", "^3-")]
    [2, -1, 2, -3]
    """
    digit, signs = re.search(r"\d", text), re.findall("[+-]", text)
    return (int(digit[0]) if digit else len(signs)) * (1 if signs[0] == "+" else -1)


def species_of(name: str) -> tuple[Ion, Ion, int, int] | None:
    """The two ions of a complex, and their numbers.

    >>> species_of("CaCl+")[2:], species_of("NaCl2-")[2:], species_of("LaCl2+")[2:]
    ((1, 1), (1, 2), (1, 2))
    """
    text = unicodedata.normalize("NFKC", name).replace("\u2212", "-").strip()
    readings = [(text, 0)]
    if written := _CHARGE.search(text):  # In "LaCl2+" the digit may be a number or a charge.
        readings = [(text[: written.start()], charge_in(written[0]))]
        readings += [(text[:-1], charge_in(text[-1]))] if text[-2:-1].isdecimal() else []
    for formula, charge in reversed(readings):
        found = {
            (cation, anion, n, m)
            for cation, anion, n, m in _compositions(formula)
            if n * m and cation.charge * n + anion.charge * m == charge
        }
        if found:
            return _only(found)
    return None


@lru_cache(maxsize=256)
def common_ion(name: str) -> tuple[Ion, ...]:
    """The common ions that have this formula or name, with one entry for each charge."""
    found = (ion for spelling, ion in _POSITIVE + _NEGATIVE if spelling == name.lower())
    return tuple(ion for ion in found if name == ion.formula or len(name) > 2)


def molar_mass_of(ion: str) -> float | None:
    """That of a common ion, in g/mol.

    >>> round(molar_mass_of("NBu4"), 1)
    242.5
    """
    if not (known := common_ion(ion)):
        return None
    from chemicals.elements import molecular_weight, nested_formula_parser

    abbreviations = "|".join(_ABBREVIATIONS)
    spelled = re.sub(abbreviations, lambda name: f"({_ABBREVIATIONS[name[0]]})", known[0].formula)
    return float(molecular_weight(nested_formula_parser(spelled)))


def molar_mass_of_salt(formula: str | None) -> float | None:
    """In g/mol, if this is a neutral salt of two common ions. Water of crystallisation has none."""
    if not (ions := ions_of(formula or "")):
        return None
    cation, anion = (molar_mass_of(each.formula) or 0 for each in ions)
    plus, minus = (each.charge for each in ions)
    return (plus * anion - minus * cation) / math.gcd(plus, minus)
