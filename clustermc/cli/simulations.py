"""Subcommands that simulate the fluid, or read stored runs."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import clustermc
from clustermc.cli.flags import Force, Json, Plot, Seed, Temperature, Threads, given
from clustermc.cli.long_runs import WAIT, Scheduler, Wait, long_run
from clustermc.errors import InputError
from clustermc.support.arguments.checks import check
from clustermc.support.display import figures
from clustermc.support.laboratory.units import Scales
from clustermc.support.storage import files
from clustermc.support.storage.strict_json import json_text
from clustermc.support.terminal import signals

if TYPE_CHECKING:
    from clustermc.simulation.partition import PartitionFunction

Z = Annotated[int, Option("--z", help="Charge of the cations, 1 to 6; the anions' is -1.")]
Box = Annotated[float, Option(help="Side of the periodic cube, in units of a.")]


@dataclass(frozen=True)
class RunFlags:
    """How and where a simulation runs."""

    seed: Seed = 0
    bond_length: Annotated[float, Option(help="Ions this near may count as bound, in a.")] = 2.0
    chains: Annotated[int | None, Option(help="Independent chains, 8 or more.")] = None
    threads: Threads = None
    max_seconds: Annotated[float | None, Option(help="Budget in time.")] = None
    checkpoint: Annotated[
        Path | None, Option(help="Keep the run in this folder, to resume or extend it.")
    ] = None
    scheduler: Scheduler = None
    wait: Wait = WAIT

    @contextlib.contextmanager
    def running(self, output: Path | None = None) -> Iterator[dict[str, Any]]:
        """Yield the arguments that the simulations share. An output has a checkpoint beside it."""
        checkpoint = self.checkpoint or (output and output.with_name(f"{output.name}.checkpoint"))
        options = given(**vars(self) | {"checkpoint": checkpoint, "scheduler": None, "wait": None})
        with long_run(self.scheduler, self.wait, "percent", bool(checkpoint), output) as found:
            yield options | found


@dataclass(frozen=True)
class Store:
    """The file to which a walk in N is saved."""

    output: Annotated[Path | None, Option(help="Save the run to this .h5 file.")] = None
    extend: Annotated[bool, Option("--extend", help="Keep the runs that it has.")] = False
    force: Force = False

    def __post_init__(self) -> None:
        if self.output:
            files.check_writable(self.output, self.force or self.extend)
            self._held()

    def _held(self) -> "clustermc.Simulations":
        if self.extend and self.output and self.output.exists():
            return clustermc.load_simulations(self.output)
        return clustermc.Simulations()

    def save(self, run: "PartitionFunction") -> None:
        """Write the file, if one was named."""
        if self.output:
            with signals.deferred():
                self._held().with_run(run).save(self.output, self.force or self.extend)


def _draw(plot: Path | None, force: bool, *drawings: tuple[str, Any]) -> None:
    """A panel for each function of `clustermc.plots`, named with its argument."""
    if plot:
        from clustermc import plots

        figure, axes = figures.panels(len(drawings))
        for (name, result), ax in zip(drawings, axes, strict=True):
            getattr(plots, name)(result, ax)
        figures.save(figure, plot, force)


def simulate(
    z: Z,
    how: RunFlags,
    T: Annotated[float | None, Option("--T", help="Reduced temperature.")] = None,
    rho: Annotated[float | None, Option(help="Ions per a^3.")] = None,
    ions: Annotated[int | None, Option(help="A multiple of z + 1.  [default: about 240]")] = None,
    rtol: Annotated[float, Option(help="Target standard error of the energy, relative.")] = 1e-3,
    kelvin: Annotated[float | None, Option(help="Real units: the temperature.")] = None,
    dielectric: Annotated[float | None, Option(help="Real units: dielectric constant.")] = None,
    a_angstrom: Annotated[float | None, Option(help="Real units: contact distance.")] = None,
    a_nm: Annotated[float | None, Option(help="The same, in nm.")] = None,
    q0: Annotated[float | None, Option(help="Real units: charges are +z q0 and -q0.")] = None,
    salt_molarity: Annotated[float | None, Option(help="Real units: mol/L of salt.")] = None,
    plot: Plot = None,
    xyz: Annotated[Path | None, Option(help="Write each chain's last frame to this file.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate the fluid at fixed N and T: energy, pressure, correlations and clusters.

    \b
    Examples:
      clustermc simulate --z 2 --T 0.2 --rho 0.05 --ions 120 --plot fluid.png
      clustermc simulate --z 2 --kelvin 298.15 --dielectric 78.38 --a-nm 0.5 --salt-molarity 0.1
    """
    if (T is None) == (kelvin is None) or (rho is None) == (salt_molarity is None):
        raise InputError("give one of --T and --kelvin, and one of --rho and --salt-molarity")
    real = given(dielectric=dielectric, a_angstrom=a_angstrom, a_nm=a_nm, q0=q0)
    if real or None in (T, rho):
        if dielectric is None:
            raise InputError("real units need --dielectric, and --a-angstrom or --a-nm")
        scales = Scales.checked(check, z, dielectric, a_angstrom, a_nm, 1 if q0 is None else q0)
        unit = (z + 1) * scales.litres_per_mole
        T = check.positive("kelvin", kelvin) / scales.kelvin if T is None else T
        rho = check.positive("salt_molarity", salt_molarity) * unit if rho is None else rho
        real |= {"T_kelvin": T * scales.kelvin, "salt_mol_per_L": rho / unit}
    assert T is not None and rho is not None
    if plot:
        figures.check_target(plot, force)
    if xyz:
        files.check_writable(xyz, force)
    with how.running() as options:
        run = clustermc.simulate(z, T, rho, ions, rtol, **options)
    if real:
        real["pressure_Pa"] = run.osmotic_coefficient * rho * T * scales.pascal
    fields = {name: value for name, value in vars(run).items() if name != "frames"}
    text = "\n".join([repr(run), *(f"  {name} = {value:.6g}" for name, value in real.items())])
    print(json_text(fields | real) if as_json else text)
    if xyz:
        run.write_xyz(xyz, force)
    _draw(plot, force, ("plot_pair_correlations", run), ("plot_species", run))


def partition(
    z: Z,
    T: Temperature,
    box: Box,
    max_units: Annotated[int, Option(help="The largest N, in formula units.")],
    how: RunFlags,
    store: Store,
    atol: Annotated[float, Option(help="Target for the largest standard error of ln Q.")] = 0.05,
    windows: Annotated[
        int | None, Option(help="Ranges of N.  [default: 10 to 20 units each]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure ln Q(N) by a flat-histogram walk in N.

    Example: clustermc partition --z 2 --T 0.25 --box 7 --max-units 6
    """
    with how.running(store.output) as options:
        run = clustermc.partition_function(z, T, box, max_units, atol, windows=windows, **options)
        store.save(run)
    names = "z", "T", "box", "seed", "moves", "round_trips", "drift", "converged", "problem"
    print(
        json_text({name: getattr(run, name) for name in names} | run.columns()) if as_json else run
    )


def simulate_critical(
    z: Z,
    how: RunFlags,
    store: Store,
    box: Box = 12.0,
    rtol: Annotated[float, Option(help="Target standard error of Tc, relative.")] = 5e-3,
    T: Annotated[float | None, Option("--T", help="A starting guess at Tc.")] = None,
    max_units: Annotated[int | None, Option(help="A starting guess at the largest N.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Simulate near the critical point, and find Tc and rho_c by Ising matching.

    Example: clustermc simulate-critical --z 2 --box 12 --output runs.h5 --plot match.png
    """
    if plot:
        figures.check_target(plot, store.force)
    with how.running(store.output) as options:
        run = clustermc.critical_run(z, box, rtol, T=T, max_units=max_units, **options)
        store.save(run)
    if not run.converged:  # Its warning has said why.
        raise typer.Exit(1)
    point = run.critical_point()
    print(json_text(point) if as_json else point)
    _draw(plot, store.force, ("plot_ising_match", point))


def simulations(
    file: Annotated[Path | None, Argument(help="Stored runs.  [default: the shipped ones]")] = None,
    z: Annotated[int | None, Option("--z", help="Only this charge, and in full.")] = None,
    box: Annotated[float | None, Option(help="With --z: this box.  [default: the largest]")] = None,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show the critical points of stored runs, or the coexistence curve of one.

    Example: clustermc simulations --z 4 --plot match.png
    """
    if z is None and (plot or box is not None):
        raise InputError("--box and --plot go with --z")
    if plot:
        figures.check_target(plot, force)
    runs = clustermc.load_simulations(file)
    if z is None:
        points = runs.critical_points()
        print(json_text(points) if as_json else "\n\n".join(map(repr, [runs, *points])))
        return
    from clustermc.support.display.printing import column_lines

    point, curve = runs.critical_point(z, box), runs.coexistence_curve(z, box)
    names = "box", "T", "rho_vapor", "rho_vapor_error", "rho_liquid", "rho_liquid_error"
    table = column_lines({name: [getattr(each, name) for each in curve] for name in names})
    text = "\n".join([repr(point), "", *(table if curve else [])])
    print(json_text(vars(point) | {"coexistence": curve}) if as_json else text)
    _draw(plot, force, ("plot_ising_match", point))
