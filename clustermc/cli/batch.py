"""`clustermc integrate --input FILE`."""

import sys
from pathlib import Path
from typing import Any

import typer

from clustermc import files
from clustermc.batch import rows
from clustermc.batch.reading import read_sheet
from clustermc.cli.shared import json_text, progress_bar


def run_batch(
    source: Path,
    encoding: str | None,
    defaults: dict[str, Any],
    output: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write a row for every case, even after Ctrl-C, and fail if any is bad."""
    if output:
        files.check_writable(output, force)
    sheet = read_sheet(source, encoding)
    pending, done = rows.outcomes(sheet, defaults), []
    try:
        with progress_bar("cases") as report:
            for outcome in pending:
                done.append(outcome)
                report(len(done), len(sheet.rows))
                if outcome.problem:
                    print(f"error: {source}, {outcome.problem}", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"interrupted after {len(done)} of {len(sheet.rows)} rows", file=sys.stderr)

    header, records = rows.as_records(sheet, done, "kelvin" in sheet.positions | defaults)
    if as_json:
        names = [
            name if header.index(name) == i else f"{name}_{i + 1}" for i, name in enumerate(header)
        ]
        text = json_text([dict(zip(names, record, strict=True)) for record in records]) + "\n"
    else:
        text = rows.as_text(header, records, "\t" if output and output.suffix == ".tsv" else ",")
    if output:  # Without a byte-order mark, Excel takes UTF-8 for a code page.
        files.write(output, text.encode("utf-8" if text.isascii() else "utf-8-sig"), force)
    else:
        sys.stdout.buffer.write(text.encode())
    if len(done) < len(sheet.rows) or any(outcome.problem for outcome in done):
        raise typer.Exit(1)
