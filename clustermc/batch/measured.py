"""A file of measured pair constants, as chemists print them."""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from clustermc.constants.fit import SCALES
from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.laboratory.solvents import Medium
from clustermc.support.sheets import quantities
from clustermc.support.sheets.headers import Meaning, Quantity, Unit
from clustermc.support.sheets.records import Record, Records, stacked
from clustermc.support.sheets.sheet import Sheet

DIRECTIONS = "association", "dissociation"

_SYMBOL = re.compile(r"(?P<form>p|-?(?:log10|log|lg|ln))?\(?(?:k|constant)(?P<rest>.*)")
_WORDS = {
    "association": "association|assoc|formation|stability|ionpair",
    "dissociation": "dissociation|dissoc|ionization|ionisation",
    "molal": "molal(?:ity)?",
    "molar": "molar(?:ity)?",
}
#: What may follow K: a subscript, and then a unit.
_SUBSCRIPTS = {"association": "assn|ass|as|a|ip|f|pair", "dissociation": "diss|dis|d"}
_UNITS = {
    ("association", "molar"): r"(?:l|dm3)(?:/mol|mol-1)|mol-1(?:l|dm3)|m-1|1/m",
    ("association", "molal"): r"kg(?:/mol|mol-1)|mol-1kg",
    ("dissociation", "molar"): r"mol(?:/l|/dm3|l-1|dm-3)|m",
    ("dissociation", "molal"): r"mol(?:/kg|kg-1)",
}
_TO_LOG10 = {"p": -1.0, "log10": 1.0, "log": 1.0, "lg": 1.0, "ln": 1 / math.log(10)}


class Heading(NamedTuple):
    """What a column's header says of its constants."""

    factor: float | None  #: From a logarithm to log10; None for K itself.
    facts: frozenset[str]  #: Those of DIRECTIONS and SCALES that it names.
    unknown: str  #: What is not understood.


def heading(header: str) -> Heading | None:
    """Read such as `K_A (L/mol)`, `pKd`, `log K (molal)` or `Association constant`.

    >>> sorted(heading("Kd / mol kg-1").facts), heading("pK").factor, heading("kelvin")
    (['dissociation', 'molal'], -1.0, None)
    """
    text = unicodedata.normalize("NFKC", header).replace("\u2212", "-").strip("# ")
    # A small m alone is molal, and a capital molar.
    text = re.sub(r"(?<![A-Za-z])m(?![A-Za-z])", "mol/kg", re.sub(r"\bm\^?-1", "kg/mol", text))
    text, facts = re.sub(r"[\s_^·*{}°]|scale", "", text.lower()), set()
    for fact, words in _WORDS.items():
        text, count = re.subn(words, "", text)
        facts |= {fact} if count else set()
    if not (parts := _SYMBOL.fullmatch(text.replace("constantk", "k").replace("constant,k", "k"))):
        return None
    form, (subscript, unit) = (
        parts["form"] or "",
        re.split(r"[(\[/,)]|$", parts["rest"], maxsplit=1),
    )
    named = {fact for fact, pattern in _SUBSCRIPTS.items() if re.fullmatch(pattern, subscript)}
    if subscript and not named:
        return None
    facts |= set() if (form, subscript) == ("p", "a") else named  # pKa is an acid's dissociation.
    unit = re.sub(r"[()\[\],]", "", unit).removeprefix("/")
    stated = next((both for both, pattern in _UNITS.items() if re.fullmatch(pattern, unit)), ())
    sign = -1 if form.startswith("-") else 1
    factor = sign * _TO_LOG10[form.lstrip("-")] if form else None
    return Heading(factor, frozenset(facts | set(stated)), "" if stated else unit)


def _meaning(header: str) -> Meaning | None:
    said = heading(header)
    return said and Meaning("K", Unit(""), said.unknown)


QUANTITIES = (
    Quantity("K", "", recognise=_meaning),
    *quantities.SOLVENT,
    Quantity("K_error", "error uncertainty kerror logkerror log10kerror pkerror"),
    Quantity("scale", "scale"),
    Quantity("charges", "charges"),
    quantities.SALT_NAME,
    *(each for each in quantities.SALT if each.key in ("z+", "z-")),
)


def _settled(flag: str, choices: tuple[str, ...], said: set[str], given: str | None) -> str | None:
    """The one choice that the header and the flag agree on, if they name any."""
    named = said.intersection(choices) | ({check.choice(flag, given, choices)} if given else set())
    if len(named) > 1:
        culprit = f"it and --{flag} disagree" if given else "its name and its unit disagree"
        raise InputError(f"the header of K is at odds over {' or '.join(choices)}: {culprit}")
    return next(iter(named), None)


class Point(NamedTuple):
    """One measurement of association."""

    log10_K: float
    error: float | None
    scale: str
    solvent: Medium


def _folded(salt: str) -> str:
    """A salt's name without its case, and with subscripts and wide letters made plain."""
    return unicodedata.normalize("NFKC", salt).casefold()


class MeasuredConstants:
    """The measurements of one salt or several. `records` says what was left out."""

    def __init__(
        self,
        sheet: Sheet,
        solvent: dict[str, Any],
        direction: str | None,
        scale: str | None,
        trust_units: bool,
    ) -> None:
        self._sheet = sheet
        self.records = records = Records(sheet, quantities.SOLVENT[:4], trust_units)
        if "K" not in records.positions:
            columns = ", ".join(map(repr, sheet.header))
            raise InputError(
                f"a fit needs a column such as K, log K or pK (the columns are {columns})"
            )
        header = sheet.header[records.positions["K"]]
        self._factor, facts, _ = heading(header) or Heading(None, frozenset(), "")
        direction = _settled("direction", DIRECTIONS, set(facts), direction)
        titled = [
            each for each in DIRECTIONS if re.search(rf"\b{each}", " ".join(records.titles), re.I)
        ]
        if direction is None and len(titled) == 1:
            direction = titled[0]
            records.note(f"the constants are of {direction}, as the title says")
        self._scale = _settled("scale", SCALES, set(facts), scale)
        open_flags = [] if direction else ["--direction association or dissociation"]
        if not self._scale and "scale" not in records.positions:
            open_flags.append("--scale molar or molal")
        if open_flags:
            raise InputError(
                f"the header {header!r} leaves its meaning open: give {', and '.join(open_flags)}"
            )
        self._sign = 1 if direction == "association" else -1
        records.note(f"{header!r} is read as a constant of {direction}")

        self._points: dict[tuple[str, Any], list[Point]] = {}
        salt, spellings = "", dict[str, str]()
        for row, where in records.with_solvents(solvent):
            if salt and "salt" not in row.values:
                records.note("an empty cell of salt takes the value above it")
            typed = row.values.get("salt", salt)
            salt = spellings.setdefault(_folded(typed), typed)
            if salt != typed:
                records.note(f"{typed!r} is read as {salt!r}")
            try:
                point = self._point(row, where)
                self._points.setdefault((salt, self._charges(row)), []).append(point)
            except InputError as error:
                records.problems.append(f"line {row.line}: {error}")

    def salts(self, wanted: str | None) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each salt's name, and its arguments for `fit_association`; or only the `wanted` one's."""
        for (name, charges), points in self._points.items():
            if name and wanted and _folded(name) != _folded(wanted):
                continue
            values, errors, scales, media = map(list, zip(*points, strict=True))
            if any(errors) and not all(errors):
                self.records.note(
                    f"only some constants of {name or 'the salt'} have errors, so none is used"
                )
            solvent = stacked(media)
            if (
                solvent.density is None
            ):  # A molal constant goes to the molar scale by its own density.
                values = [
                    p.log10_K - (math.log10(p.solvent.density) if p.scale == "molal" else 0)
                    for p in points
                ]
                scales = ["molar"] * len(points)
            found = {"salt": name, "charges": charges, "log10_K_error": all(errors) and errors}
            data = {"log10_K": values, "scale": scales, "solvent": solvent}
            yield name, data | {key: value for key, value in found.items() if value}

    def _charges(self, row: Record) -> Any:
        if not row.values.keys() & {"z+", "z-"}:
            return row.values.get("charges")
        return quantities.charges(self._sheet, row.values.get("z+", ""), row.values.get("z-", ""))

    def _point(self, row: Record, where: Medium) -> Point:
        if "K" not in row.values:
            raise InputError("it has no value for K")
        value, error = row.values["K"], row.values.get("K_error")
        scale = check.choice("scale", row.values.get("scale", self._scale or ""), SCALES)
        if self._scale not in (None, scale):
            raise InputError(f"its scale is {scale}, but the header or --scale says {self._scale}")
        if scale == "molal":
            where.required_density("a molal K")
        if self._factor is not None:
            value, error = self._factor * value, error and abs(self._factor) * error
        elif value > 0:
            value, error = math.log10(value), error and error / value / math.log(10)
        else:
            raise InputError(f"K must be positive (is it log K?), got {value:g}")
        return Point(self._sign * value, error or None, scale, where)
