"""Tables that stand one above another in a file."""

import math
from dataclasses import replace

from clustermc.support.sheets.headers import meaning
from clustermc.support.sheets.reading import below_header
from clustermc.support.sheets.sheet import NUMBER, Row, Sheet
from thermo.salts import columns
from thermo.salts.formulas import charges_of


def _is_header(cells: list[str]) -> bool:
    if any(NUMBER.fullmatch(cell.strip()) for cell in cells):
        return False
    keys = [meant.key for cell in cells if (meant := meaning(cell, columns.QUANTITIES))]
    return "concentration" in keys and len(keys) > 1


def _is_text(cells: list[str]) -> bool:
    """Whether a row is a title or a footnote: one cell, which does not begin as a number does."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) == 1 and not NUMBER.match(filled[0]) and not columns.is_missing(filled[0])


def _concentration(sheet: Sheet, row: Row) -> float:
    try:
        position = columns.positions(sheet)["concentration"]
        return columns.value_and_error(sheet, row[1][position])[0]
    except (ValueError, LookupError):
        return math.nan


def _by_header(sheet: Sheet) -> list[Sheet]:
    """A sheet for each header. The rows before a header stay with the table above."""
    starts = [i for i, (_, cells) in enumerate(sheet.rows) if _is_header(cells)]
    return [replace(sheet, rows=sheet.rows[: starts[0]] if starts else sheet.rows)] + [
        below_header(sheet.rows[start:stop], sheet, columns.QUANTITIES)
        for start, stop in zip(starts, [*starts[1:], None], strict=False)
    ]


def tables_in(sheet: Sheet, notes: list[str]) -> list[Sheet]:
    """The tables of a file, each with its title. `notes` gets a line for each row set aside.

    Where no column names the salt, a table ends at another header, or where the concentration
    starts again after a title, a blank line or the same header.
    """
    tables: list[Sheet] = []
    title, last = sheet.title, None
    for part in _by_header(sheet):
        names_salt = any(meant.key == "salt" for meant in part.meanings.values())
        for row in part.rows:
            line, cells = row
            if _is_text(cells) and not (names_salt and part.is_data(cells) and _names(part, cells)):
                title = "".join(cells).strip()
                notes.append(f"line {line} is a title, a comment or a footnote")
                continue
            if not part.is_data(cells):
                notes.append(f"line {line} is a total or a comment, and is left out")
                continue
            is_new = not tables or tables[-1].header != part.header
            if not is_new and last and not names_salt and line > last[0] + 1:
                starts_again = _concentration(part, row) <= _concentration(part, last)
                is_new = starts_again or bool(charges_of(title.strip("# :")))
                if not is_new and row is part.rows[0]:
                    notes.append(f"line {line} goes on with the table above its header")
            if is_new:
                tables.append(replace(part, rows=[], title=title.strip("# :")))
            tables[-1].rows.append(row)
            title, last = "", row
    return tables


def _names(sheet: Sheet, cells: list[str]) -> bool:
    """Whether a row's only cell is a salt's formula, in the column for that."""
    meant = sheet.meanings.get(len(cells) - 1)
    return bool(meant and meant.key == "salt" and charges_of(cells[-1]))
