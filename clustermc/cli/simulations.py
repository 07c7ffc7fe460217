"""Subcommands that simulate the fluid."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import clustermc
from clustermc.cli.flags import (
    BondLength,
    Force,
    Json,
    Plot,
    Temperature,
    check_outputs,
    draw,
    given,
    report,
)
from clustermc.cli.long_runs import RunFlags
from clustermc.errors import InputError
from clustermc.support.storage import files
from clustermc.support.terminal import signals
from clustermc.support.terminal.commands import insist, tell
from clustermc.support.terminal.ions import IonFlags

if TYPE_CHECKING:
    from clustermc.simulation.partition import PartitionFunction

Z = Annotated[int, Option("--z", help="Charge of the cations, 1 to 6; the anions' is -1.")]
Box = Annotated[float, Option(help="Side of the periodic cube, in units of a.")]
SizeRatio = Annotated[float, Option(help="The cation's diameter over the anion's, 1/6 to 6.")]
Chains = Annotated[int | None, Option(help="Independent chains, 8 or more.")]
Windows = Annotated[int | None, Option(help="Ranges of N.  [default: 10 to 20 units each]")]
IonCount = Annotated[int | None, Option(help="A multiple of z + 1.  [default: about 240]")]


@dataclass(frozen=True)
class StateFlags:
    """The temperature, unless --kelvin gives it, and the density."""

    T: Annotated[float | None, Option("--T", help="Reduced temperature.")] = None
    rho: Annotated[float | None, Option(help="Ions per a^3.")] = None
    salt_molarity: Annotated[float | None, Option(help="Real units: mol/L of salt.")] = None

    def require_density(self) -> None:
        """Raise InputError unless it is given once."""
        if (self.rho is None) == (self.salt_molarity is None):
            raise InputError("give one of --rho and --salt-molarity")


@dataclass(frozen=True)
class Store:
    """The file to which a walk in N is saved."""

    output: Annotated[Path | None, Option(help="Save the run to this .h5 file.")] = None
    extend: Annotated[
        bool, Option("--extend", help="Keep the runs that it has, and pool equal ones.")
    ] = False
    force: Force = False

    def __post_init__(self) -> None:
        if self.output:
            files.check_writable(self.output, self.force or self.extend)
            if self.extend and self.output.exists():
                clustermc.load_simulations(self.output)

    def save(self, run: "PartitionFunction") -> None:
        """Write the file, if one was named."""
        from clustermc.simulation.storage import add_run

        if not self.output:
            return
        with signals.deferred():
            if not self.extend:
                clustermc.Simulations().with_run(run).save(self.output, self.force)
                return
            for name, held in add_run(self.output, run).runs.items():
                if held.measures_the_same_as(run) and len(held.seeds) > 1:
                    tell(f"note: {name} in {self.output} pools the seeds {held.seeds}")


def simulate(
    flags: IonFlags,
    state: StateFlags,
    how: RunFlags,
    ions: IonCount = None,
    rtol: Annotated[float, Option(help="Target standard error of the energy, relative.")] = 1e-3,
    osmotic_atol: Annotated[
        float | None, Option(help="That of the osmotic coefficient.  [default: about 15 rtol]")
    ] = None,
    bond_length: BondLength = 2.0,
    chains: Chains = None,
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
    salt = flags.ions(larger_charge_first=True)
    state.require_density()
    T, rho = salt.T(state.T), salt.rho(state.rho, state.salt_molarity)
    check_outputs(plot, xyz, force)
    more = given(bond_length=bond_length, chains=chains, osmotic_atol=osmotic_atol) | salt.sizes
    with how.running() as options:
        run = clustermc.simulate(salt.z, T, rho, ions, rtol, **more, **options)
    real = salt.real(T, rho) | given(a_nm=flags.a_nm)
    if salt.scales:
        ideal = rho * T * salt.scales.pascal
        real["pressure_Pa"] = run.osmotic_coefficient * ideal
        real["pressure_Pa_error"] = run.osmotic_coefficient_error * ideal
    report(run, {name: v for name, v in vars(run).items() if name != "frames"}, real, as_json)
    if xyz:
        run.write_xyz(xyz, force)
    draw(plot, force, ("plot_pair_correlations", run), ("plot_species", run))
    insist(how.strict, run.converged)


def activity(
    flags: IonFlags,
    state: StateFlags,
    how: RunFlags,
    ions: IonCount = None,
    atol: Annotated[float, Option(help="Target standard error of ln gamma.")] = 2e-3,
    chains: Chains = None,
    as_json: Json = False,
) -> None:
    """Simulate the mean activity coefficient, corrected for the finite box.

    \b
    Example:
      clustermc activity --charges +2,-1 --cation-angstrom 7 --anion-angstrom 3.6 \\
        --kelvin 298.15 --salt-molarity 0.1
    """
    salt = flags.ions(larger_charge_first=True)
    state.require_density()
    T, rho = salt.T(state.T), salt.rho(state.rho, state.salt_molarity)
    with how.running() as options:
        options |= given(chains=chains) | salt.sizes
        run = clustermc.simulate_activity(salt.z, T, rho, ions, atol, **options)
    report(run, vars(run), salt.real(T, rho), as_json)
    insist(how.strict, run.converged)


def partition(
    z: Z,
    T: Temperature,
    box: Box,
    max_units: Annotated[int, Option(help="The largest N, in formula units.")],
    how: RunFlags,
    store: Store,
    size_ratio: SizeRatio = 1.0,
    atol: Annotated[float, Option(help="Target for the largest standard error of ln Q.")] = 0.05,
    windows: Windows = None,
    bond_length: BondLength = 2.0,
    chains: Chains = None,
    as_json: Json = False,
) -> None:
    """Measure ln Q(N) by a flat-histogram walk in N.

    Example: clustermc partition --z 2 --T 0.25 --box 7 --max-units 6
    """
    more = given(size_ratio=size_ratio, windows=windows, bond_length=bond_length, chains=chains)
    with how.running(store.output) as options:
        run = clustermc.partition_function(z, T, box, max_units, atol, **more, **options)
        store.save(run)
    names = "z size_ratio T box seed moves round_trips drift converged problem"
    report(run, {name: getattr(run, name) for name in names.split()} | run.columns(), {}, as_json)
    insist(how.strict, run.converged)


def simulate_critical(
    z: Z,
    how: RunFlags,
    store: Store,
    box: Box = 12.0,
    size_ratio: SizeRatio = 1.0,
    rtol: Annotated[float, Option(help="Target standard error of Tc, relative.")] = 5e-3,
    T: Annotated[float | None, Option("--T", help="A starting guess at Tc.")] = None,
    max_units: Annotated[int | None, Option(help="A starting guess at the largest N.")] = None,
    windows: Windows = None,
    bond_length: BondLength = 2.0,
    chains: Chains = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Simulate near the critical point, and find Tc and rho_c by Ising matching.

    Example: clustermc simulate-critical --z 2 --box 12 --output runs.h5 --plot match.png
    """
    check_outputs(plot, None, store.force)
    more = given(size_ratio=size_ratio, windows=windows, bond_length=bond_length, chains=chains)
    with how.running(store.output) as options:
        run = clustermc.critical_run(z, box, rtol, T=T, max_units=max_units, **more, **options)
        store.save(run)
    insist(True, run.converged)  # It has no critical point to show.
    point = run.critical_point()
    report(point, vars(point), {}, as_json)
    draw(plot, store.force, ("plot_ising_match", point))
