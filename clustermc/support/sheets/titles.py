"""The temperatures and the substances that a line of text names."""

import re
from typing import Any

from clustermc.errors import InputError
from clustermc.support.laboratory.formulas import charges_of
from clustermc.support.sheets.quantities import TEMPERATURE, converted

_TEMPERATURE = re.compile(
    r"(?<![\w.])(?P<value>-?\d+([.,]\d+)?)(\s*±\s*[\d.]+)?\s*"
    r"(?P<unit>([°ºo]|deg\w*\.?)?\s*([KCF]|(?i:kelvin|celsius|fahrenheit))|℃)(?![\w(])"
    r"|\b(?P<bare>(T|t|[Tt]emp\w*)[\s=:(\[/]+(?P<before>°?[KCF])?[\s=:)\]]*)"
    r"(?P<after>-?\d+([.,]\d+)?)(?![\d.,]*\s*([±°ºo℃KCF]|deg|kelvin))|\d\s*[°º]"
)
#: A formula that is not among the common salts, or a salt in words.
_SUBSTANCE = re.compile(
    r"\b(?!H2O|PhD)(?=\w*[a-z\d])([A-Z][a-z]?\d*|[()]){2,}(?<=\w)\b|\b[A-Za-z]+ic acid"
    r"|\b[A-Za-z]+ \w*(chlor|brom|iod|fluor|ox|sul(f|ph)|nitr|acet|form|carbon|phosph|chrom|cyan)"
    r"(ide|ate|ite)\b"
)
_SOLVENT = re.compile(r"\w+anol\b|acetone|acetonitrile|dioxane|formamide|glycol|DMSO|DMF|D2O|heavy")


def _kelvin(found: re.Match[str], trust_units: bool) -> float:
    spelling = re.sub(r"[\s.]", "", found["unit"] or found["before"] or "").lower()
    unit = TEMPERATURE.units.get(spelling.replace("º", "°").replace("℃", "c"))
    if unit is None:
        raise InputError("it names a temperature, but not in K or °C")
    value = float((found["value"] or found["after"]).replace(",", "."))
    return round(converted("T", value, unit, trust_units), 9)


def named_in(text: str, trust_units: bool) -> list[tuple[str, Any]]:
    """Each "kelvin", "name" and "solvent" that a title or a footnote gives, with its value.

    >>> named_in("Table 2. Calcium chloride, CaCl2, at 100 °C", trust_units=False)
    [('kelvin', 373.15), ('name', 'CaCl2')]
    """
    found: list[tuple[str, Any]] = [
        ("kelvin", _kelvin(each, trust_units)) for each in _TEMPERATURE.finditer(text)
    ]
    words = [
        form
        for word in re.split(r"[\s,;:]+", text)
        for form in (word.rstrip("."), word.strip("()."))
    ]
    formulas = [
        word for word in words if charges_of(word) and not word.istitle() and not word.islower()
    ]
    formulas += [text] if charges_of(text) and not formulas else []
    others = [each[0] for each in _SUBSTANCE.finditer(text) if not _SOLVENT.match(each[0])]
    found += [("name", name) for name in dict.fromkeys(formulas or others)]
    return found + [("solvent", name) for name in _SOLVENT.findall(text)]
