"""Measured values as people print them: with errors, powers of ten and footnotes, or left out."""

import re
import unicodedata

from clustermc.support.sheets.sheet import NUMBER, Sheet

_MISSING = re.compile(r"[-\u2010-\u2015\u2212.\u2026?]*|#?n[/.]?a\.?|n\.?d\.?|nan", re.IGNORECASE)
_POWER = re.compile(r"10[\u00b9\u00b2\u00b3\u2070-\u207b]+|.*\^-?\d+")  # No footnote.
_VALUE = re.compile(
    rf"(?P<value>{NUMBER.pattern})\s*"
    rf"(\((?P<digits>\d+)\)|(±|\+/?-|(?P<open>\()\s*±?)\s*(?P<error>{NUMBER.pattern})(?(open)\)))?"
    r"\s*([*†‡§¶#\u00b9\u00b2\u00b3\u2070-\u207f\u1d43-\u1d5b\u1d9c]+|\^\S+|[a-d]\)?|\[\w+\]|\([a-z]\))?",
    re.ASCII,
)
_TIMES_TEN = re.compile(
    r"(?P<front>.*?)\s*[x\u00d7*·⋅]\s*10(\^[({]?(?P<flat>[-+\u2212]?\d+)[)}]?|(?P<raised>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))"
)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a dash or such as n/a."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, with or without an error or a footnote's mark."""
    return bool(_VALUE.fullmatch(cell.strip()))


def value_and_error(sheet: Sheet, cell: str) -> tuple[float, float | None]:
    """Read such as `0.778(2)`, `0.778(0.002)`, `0.778 ± 0.002` or `3 x 10^4`, less any footnote."""
    if power := _TIMES_TEN.fullmatch(cell.strip()):
        exponent = unicodedata.normalize("NFKC", power["flat"] or power["raised"])
        factor = float("1e" + exponent.replace("\u2212", "-"))
        front = power["front"]
        value, error = value_and_error(
            sheet, front[1:-1] if front[:1] + front[-1:] == "()" else front
        )
        return value * factor, error and error * factor
    parts = _VALUE.fullmatch(cell.strip())
    if not parts or parts["value"] == cell.strip() or _POWER.fullmatch(cell.strip()):
        return sheet.number(cell), None
    text = parts["value"]
    if parts["digits"]:
        mantissa, _, exponent = text.lower().replace("\u2212", "-").partition("e")
        places = len(mantissa.replace(",", ".").partition(".")[2]) - int(exponent or 0)
        return sheet.number(text), int(parts["digits"]) * 10.0**-places
    return sheet.number(text), sheet.number(parts["error"]) if parts["error"] else None
