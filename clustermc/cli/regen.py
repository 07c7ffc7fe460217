"""`clustermc regen`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from clustermc.cli.flags import Force, Json, Threads, given
from clustermc.cli.long_runs import WAIT, Scheduler, Wait, long_run
from clustermc.cli.tables import describe
from clustermc.support.storage.strict_json import json_text


def regen(
    output: Annotated[Path, Option(help="The table to write.")] = Path("association_constants.h5"),
    z: Annotated[int | None, Option("--z", help="Highest charge, up to 6.  [default: 4]")] = None,
    z_min: Annotated[int | None, Option(help="Lowest charge.  [default: 1]")] = None,
    T_min: Annotated[float | None, Option("--T-min", help="Lowest T.  [default: 0.005]")] = None,
    T_max: Annotated[
        float | None,
        Option("--T-max", help="Highest T.  [default: as the cutoff allows, else 0.15]"),
    ] = None,
    cutoff: Annotated[
        str | None, Option(help="bjerrum, a radius or c/T.  [default: optimal]")
    ] = None,
    satellite_diameter: Annotated[float | None, Option(help="In units of a.  [default: 1]")] = None,
    rtol: Annotated[
        float | None, Option(help="Standard error of Monte Carlo nodes.  [default: by m]")
    ] = None,
    seed: Annotated[int | None, Option(help="Seed of the random numbers.  [default: 0]")] = None,
    posterior: Annotated[bool, Option("--posterior", help="Add emcee's rational fits.")] = False,
    shapes: Annotated[bool, Option("--shapes", help="Add the true exclusion zones.")] = False,
    extend: Annotated[bool, Option("--extend", help="Add to the existing table.")] = False,
    scheduler: Scheduler = None,
    wait: Wait = WAIT,
    threads: Threads = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Regenerate the table of every cluster 1 <= m <= z.

    After an interruption, the same command resumes.

    Example: clustermc regen --z 3 --output mine.h5
    """
    from clustermc.regen import regenerate

    settings = given(
        z=z, z_min=z_min, T_min=T_min, T_max=T_max, cutoff=cutoff, rtol=rtol, seed=seed
    )
    settings |= given(satellite_diameter=satellite_diameter, posterior=posterior or None)
    settings |= given(shapes=shapes or None)
    with long_run(scheduler, wait, "tasks", True, output) as running:
        tables = regenerate(
            output, force=force, extend=extend, threads=threads, **running, **settings
        )
    print(json_text(describe(tables)[0]) if as_json else tables)
