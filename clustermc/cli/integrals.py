"""Subcommands that compute something about one cluster."""

from pathlib import Path
from typing import Annotated

from typer import Option

import clustermc
from clustermc.cli.flags import (
    Diameter,
    Force,
    Json,
    M,
    Plot,
    Rule,
    Seed,
    Temperature,
    Threads,
    Z,
    given,
    unless_absent,
)
from clustermc.errors import InputError
from clustermc.support.storage import files
from clustermc.support.storage.strict_json import json_text
from clustermc.support.terminal.commands import Encoding, SheetName, Strict, TrustUnits, insist


def integrate(
    m: Annotated[int | None, Option("--m", help="Number of satellites, 1 to 6.")] = None,
    z: Annotated[float | None, Option("--z", help="Central charge over satellite charge.")] = None,
    T: Annotated[float | None, Option("--T", help="Reduced temperature.")] = None,
    cutoff: Rule = "optimal",
    rtol: Annotated[float | None, Option(help="Target standard error of K, relative.")] = None,
    method: Annotated[
        str, Option(help="auto, quadrature, legendre, rqmc, weighted, mcmc.")
    ] = "auto",
    satellite_diameter: Diameter = 1.0,
    seed: Seed = 0,
    threads: Threads = None,
    max_samples: Annotated[int | None, Option(help="Budget in samples.")] = None,
    max_seconds: Annotated[float | None, Option(help="Budget in time.  [default: 120]")] = None,
    kelvin: Annotated[float | None, Option(help="Real units: the temperature.")] = None,
    dielectric: Annotated[float | None, Option(help="Real units: dielectric constant.")] = None,
    a_angstrom: Annotated[float | None, Option(help="Real units: contact distance.")] = None,
    a_nm: Annotated[float | None, Option(help="The same, in nm.")] = None,
    q0: Annotated[
        float | None, Option(help="Real units: charges are +z q0 and -q0.  [default: 1]")
    ] = None,
    source: Annotated[
        Path | None, Option("--input", help="A CSV, TSV or .xlsx file of cases.")
    ] = None,
    output: Annotated[
        Path | None, Option(help="A .csv, .tsv, .json or .xlsx.  [default: stdout]")
    ] = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    trust_units: TrustUnits = False,
    strict: Strict = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Integrate the association constant K, for one case or a file of them.

    \b
    Examples:
      clustermc integrate --m 3 --z 3 --T 0.05
      clustermc integrate --m 1 --z 2 --kelvin 298.15 --dielectric 78.38 --a-nm 0.4
      clustermc integrate --input cases.csv --output results.csv
    """
    from clustermc.batch import cases

    arguments = given(m=m, z=z, T=T, cutoff=cutoff, rtol=rtol, method=method, seed=seed)
    arguments |= given(satellite_diameter=satellite_diameter, threads=threads)
    arguments |= given(max_samples=max_samples, max_seconds=max_seconds)
    arguments |= given(
        kelvin=kelvin, dielectric=dielectric, a_angstrom=a_angstrom, a_nm=a_nm, q0=q0
    )
    if source:
        from clustermc.batch.columns import QUANTITIES
        from clustermc.cli.batch import run_batch
        from clustermc.support.sheets.reading import read_sheet

        table = read_sheet(source, QUANTITIES, encoding, sheet)
        run_batch(source, table, arguments, trust_units, output, force, as_json)
    elif output:
        raise InputError("--output goes with --input")
    else:
        result = cases.compute(arguments)
        print(json_text(cases.fields(result)) if as_json else result)
        insist(strict, cases.fields(result)["converged"])


def cutoff(
    m: M,
    z: Z,
    T: Temperature,
    cutoff: Rule = "optimal",
    satellite_diameter: Diameter = 1.0,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Find the cutoff R, and how much K changes when R moves by 20%.

    Example: clustermc cutoff --m 3 --z 3 --T 0.05
    """
    study = clustermc.cutoff_study(m, z, T, cutoff, satellite_diameter, seed, threads=threads)
    print(json_text(vars(study)) if as_json else study)


def series(
    m: M,
    z: Z,
    order: Annotated[
        int | None, Option(help="Highest power of T.  [default: 7, or the limit]")
    ] = None,
    pade: Annotated[bool, Option("--pade", help="List the Padé approximants too.")] = False,
    T_max: Annotated[float, Option("--T-max", help="Flag their poles up to this T.")] = 0.1,
    threads: Threads = None,
    as_json: Json = False,
) -> None:
    """Derive the low-temperature series of I.

    Example: clustermc series --m 3 --z 3 --order 7 --pade
    """
    from clustermc.support.arguments import limits
    from clustermc.support.arguments.checks import check

    check.positive("T_max", T_max)
    order = min(7, limits.MAX_SERIES_ORDER.get(m, 0)) if order is None else order
    terms = clustermc.low_temperature_series(m, z, order, threads=threads)
    if not all(-1e308 < term < 1e308 for term in terms):
        raise InputError(f"for z = {z:g} the coefficients overflow a double: lower --order")
    values, exact = [float(term) for term in terms], [str(term) for term in terms if m <= 2]
    approximants = clustermc.pade_table(terms, T_max) if pade else {}
    if as_json:
        table = {name: vars(entry) | {"poles": entry.poles} for name, entry in approximants.items()}
        fields = given(m=m, z=z, order=order, coefficients=values)
        print(json_text(fields | given(exact=exact or None, pade=table or None)))
        return
    print(f"Coefficients of T^j in I for m = {m}, z = {z:g}")
    for j, value in enumerate(values):
        print(f"{j:4}{value:22.12g}", *exact[j : j + 1], sep="   ")
    for name, entry in approximants.items():
        poles = ", ".join(f"{pole:.4g}" for pole in entry.poles)
        print(f"Padé {name}:", f"POLE at T = {poles}" if poles else f"no pole up to T = {T_max:g}")
        for part in "numerator", "denominator":
            print(f"  {part:12}", *(f"{term:.10g}" for term in getattr(entry, part)))


def structure(
    m: M,
    z: Z,
    T: Temperature,
    cutoff: Rule = "optimal",
    sampler: Annotated[str, Option(help="metropolis or emcee.")] = "metropolis",
    samples: Annotated[int, Option(help="Number of configurations.")] = 100_000,
    satellite_diameter: Diameter = 1.0,
    seed: Seed = 0,
    threads: Threads = None,
    plot: Plot = None,
    xyz: Annotated[Path | None, Option(help="Write 1000 configurations to this file.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Sample configurations: mean energy, a_1 and distributions.

    Example: clustermc structure --m 4 --z 4 --T 0.03 --plot pentamer.png
    """
    if plot:
        from clustermc import plots

        plots.check_target(plot, force)
    if xyz:
        files.check_writable(xyz, force)
    with unless_absent(as_json):
        found = clustermc.cluster_structure(
            m, z, T, cutoff, sampler, samples, satellite_diameter, seed, threads=threads
        )
    if xyz:
        found.write_xyz(xyz, force=force)
    if plot:
        figure, axes = plots.panels(min(m, 2))
        plots.plot_radial_distribution(found, axes[0])
        if m > 1:
            plots.plot_angle_distribution(found, axes[1])
        plots.save(figure, plot, force)
    print(json_text(given(**vars(found) | {"configurations": None})) if as_json else found)
