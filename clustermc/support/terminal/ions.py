"""The flags that describe a salt and its state, in reduced or in laboratory terms."""

from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

from typer import Option

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.display.results import Columns
from clustermc.support.laboratory import water
from clustermc.support.laboratory.charges import charge_pair
from clustermc.support.laboratory.units import Scales
from clustermc.support.terminal.commands import given, tell

Numbers = list[str] | None
WholeZ = Annotated[int | None, Option("--z", help="The larger charge over the smaller.")]
Temperatures = Annotated[Numbers, Option("--T", help="Reduced: 0.03,0.04 or LOW:HIGH:COUNT.")]
Kelvins = Annotated[Numbers, Option(help="Real units: temperatures, in place of --T.")]
Densities = Annotated[Numbers, Option(help="Ions per a^3. A range is even in ln rho.")]
Molarities = Annotated[Numbers, Option(help="Real units: mol/L of salt, in place of --rho.")]
Activities = Annotated[Numbers, Option(help="Of one cation with z anions, in place of --rho.")]


def numbers(flag: str, value: Any, logarithmic: bool = False) -> Any:
    """The number or the array that a flag gives, or None."""
    from clustermc.support.arguments.number_lists import number_list  # This loads NumPy.

    return number_list(flag, value, logarithmic).squeeze()[()] if isinstance(value, list) else value


@dataclass(frozen=True)
class GivenSalt:
    """Charges and sizes, with the laboratory's scales and temperature if those were given."""

    z: Any
    size_ratio: float | None
    scales: Scales | None
    kelvin: Any

    @property
    def sizes(self) -> dict[str, Any]:
        """The argument `size_ratio`, unless it was left out."""
        return given(size_ratio=self.size_ratio)

    def T(self, flag: Any, required: bool = True) -> Any:
        """The reduced temperature, from --T or else from --kelvin."""
        count = (flag is not None) + (self.kelvin is not None)
        if count > 1 or (required and not count):
            raise InputError("give one of --T and --kelvin")
        if self.scales is None or self.kelvin is None:
            return numbers("--T", flag)
        return self.kelvin / self.scales.kelvin

    def density(self, **flags: Any) -> tuple[str, Any]:
        """The name and value of the one flag that is given, with `salt_molarity` turned to rho."""
        spelled = {name: f"--{name.replace('_', '-')}" for name in flags}
        if len(chosen := given(**flags)) != 1:
            raise InputError(f"give one of {', '.join(spelled.values())}")
        [(name, value)] = chosen.items()
        value = numbers(spelled[name], value, name in ("rho", "salt_molarity"))
        if name != "salt_molarity":
            return name, value
        if self.scales is None:
            raise InputError("--salt-molarity needs the other real units")
        return "rho", check.array(name, value, 1e-300)[()] / self.scales.salt_molarity

    def grid(self, T: Any, **flags: Any) -> tuple["GivenSalt", dict[str, Any]]:
        """This salt, and the arguments of `state`, at every pair of a temperature and a density."""
        import numpy as np

        from clustermc.support.arguments.limits import MAX_POINTS

        T, (name, values) = self.T(T), self.density(**flags)
        if np.size(T) * np.size(values) > MAX_POINTS:
            raise InputError(f"that is more than the limit of {MAX_POINTS:,} states")
        scales, pairs = self.scales, np.meshgrid(T, values, indexing="ij")
        if scales and np.ndim(scales.dielectric):
            scales = replace(scales, dielectric=np.repeat(scales.dielectric, np.size(values)))
        T, values = (each.ravel().squeeze()[()] for each in pairs)
        return replace(self, scales=scales), {"T": T, name: values}

    def at(self, rows: Any) -> "GivenSalt":
        """This salt at some rows of its grid."""
        if self.scales is None or not getattr(self.scales.dielectric, "ndim", 0):
            return self
        return replace(self, scales=replace(self.scales, dielectric=self.scales.dielectric[rows]))

    def real(self, reduced: Columns) -> Columns:
        """A result's columns in laboratory units, after the scales; nothing without scales."""
        if self.scales is None:
            return {}
        scales = {name: getattr(self.scales, name) for name in ("dielectric", "a_angstrom", "q0")}
        return self.scales.converted(reduced) | scales


@dataclass(frozen=True)
class SolventFlags:
    """The solvent and its state."""

    kelvin: Annotated[float | None, Option(help="Real units: the temperature.")] = None
    celsius: Annotated[float | None, Option(help="Real units: the temperature in °C.")] = None
    dielectric: Annotated[
        float | None, Option(help="Real units: dielectric constant.  [default: water's]")
    ] = None
    bar: Annotated[
        list[str] | None, Option(help="Real units: water's pressure, or saturation.")
    ] = None
    solvent_name: Annotated[
        str | None, Option("--solvent", help="Real units: such as DME or THF, at 25 °C.")
    ] = None

    def __post_init__(self) -> None:
        if self.kelvin is not None and self.celsius is not None:
            raise InputError("give --kelvin or --celsius, not both")
        if isinstance(self.celsius, float) and not self.celsius > -273.15:
            raise InputError(f"--celsius must be above absolute zero, got {self.celsius:g} °C")

    def conditions(self) -> dict[str, Any]:
        """The arguments of `medium` that are given, as numbers or arrays."""
        kelvin, celsius = numbers("--kelvin", self.kelvin), numbers("--celsius", self.celsius)
        if celsius is not None:
            kelvin = (check.array("celsius", celsius, -273.15) + 273.15).round(9)[()]
        is_word = self.bar and len(self.bar) == 1 and self.bar[0][:1].isalpha()
        bar = self.bar[0] if self.bar and is_word else numbers("--bar", self.bar)
        dielectric = numbers("--dielectric", self.dielectric)
        return given(kelvin=kelvin, bar=bar, dielectric=dielectric, solvent=self.solvent_name)

    def solvent(self, bare_is_water: bool = True, with_density: bool = False) -> dict[str, Any]:
        """`kelvin` and `dielectric`, as far as they are given. A bare temperature means water."""
        conditions = self.conditions()
        if self.bar or self.solvent_name:
            from clustermc.support.laboratory.solvents import medium  # This loads NumPy.

            if getattr(conditions.get("bar"), "ndim", 0):
                raise InputError("here --bar takes one pressure")
            found = medium(**conditions)
            tell(f"note: the solvent is {'; '.join(filter(None, [str(found), found.note]))}")
            density = found.density if with_density else None
            return given(kelvin=found.kelvin, dielectric=found.dielectric, density=density)
        kelvin = conditions.get("kelvin")
        if kelvin is None:
            return given(dielectric=self.dielectric)
        each = [check.positive("kelvin", value) for value in check.array("kelvin", kelvin).flat]
        if self.dielectric is not None or not bare_is_water:
            return given(kelvin=kelvin, dielectric=self.dielectric)
        values = [water.dielectric(value) for value in each]
        span = " to ".join(f"{value:g}" for value in sorted({min(values), max(values)}))
        tell(f"note: the solvent is water, with the dielectric constant {span}")
        dielectric = values[0] if len(values) == 1 else check.array("dielectric", values)
        return {"kelvin": kelvin, "dielectric": dielectric}


@dataclass(frozen=True)
class SaltFlags(SolventFlags):
    """The two charges, and the solvent."""

    z: Annotated[float | None, Option("--z", help="The cation's charge over the anion's.")] = None
    q0: Annotated[float | None, Option(help="The charges are +z q0 and -q0.  [default: 1]")] = None
    charges: Annotated[str | None, Option(help="In place of --z and --q0: such as +2,-1.")] = None

    def __post_init__(self) -> None:
        if self.charges is not None and (self.z, self.q0) != (None, None):
            raise InputError("give --charges, or --z and --q0, but not both")
        super().__post_init__()

    def pair(self) -> tuple[float, float]:
        """The sizes of the cation's and the anion's charge."""
        if self.charges is not None:
            cation, anion = charge_pair(self.charges)
            return cation, -anion
        if self.z is None:
            raise InputError("give --z or --charges")
        q0 = 1 if self.q0 is None else check.positive("q0", self.q0)
        return check.positive("z", self.z) * q0, q0


@dataclass(frozen=True)
class SizeFlags:
    """The sizes of the two ions."""

    size_ratio: Annotated[
        float | None, Option(help="The cation's diameter over the anion's.  [default: 1]")
    ] = None
    cation_angstrom: Annotated[float | None, Option(help="Its diameter, with the anion's.")] = None
    anion_angstrom: Annotated[float | None, Option(help="Its diameter, with the cation's.")] = None

    def __post_init__(self) -> None:
        if (self.cation_angstrom is None) != (self.anion_angstrom is None):
            raise InputError("give both --cation-angstrom and --anion-angstrom")
        if None not in (self.size_ratio, self.cation_angstrom):
            raise InputError("two diameters take the place of --size-ratio")
        for name in given(**{each.name: getattr(self, each.name) for each in fields(SizeFlags)}):
            check.positive(name, getattr(self, name))

    @property
    def ratio(self) -> float | None:
        """The cation's diameter over the anion's, if it is given in either way."""
        if self.cation_angstrom and self.anion_angstrom:
            return self.cation_angstrom / self.anion_angstrom
        return self.size_ratio


@dataclass(frozen=True)
class IonFlags(SizeFlags, SaltFlags):
    """The charges, the solvent and the ions' sizes. Any real unit asks for all of them."""

    a_angstrom: Annotated[float | None, Option(help="Real units: contact distance in Å.")] = None
    a_nm: Annotated[float | None, Option(help="Real units: contact distance in nm.")] = None

    def __post_init__(self) -> None:
        SaltFlags.__post_init__(self)
        SizeFlags.__post_init__(self)
        if self.cation_angstrom and (self.a_angstrom, self.a_nm) != (None, None):
            raise InputError("two diameters take the place of --size-ratio and --a-angstrom")

    @property
    def contact_angstrom(self) -> float | None:
        """The contact distance, from --a-angstrom or from two diameters."""
        if self.cation_angstrom and self.anion_angstrom:
            return (self.cation_angstrom + self.anion_angstrom) / 2
        return self.a_angstrom

    def ions(self, larger_charge_first: bool = True) -> GivenSalt:
        """What the flags describe. Signs are reversed, if need be, so that z is 2 and not 1/2."""
        (cation, q0), ratio, a_angstrom = self.pair(), self.ratio, self.contact_angstrom
        if larger_charge_first and self.charges and cation < q0:
            tell("note: every sign is reversed, so the results' cation is this salt's anion")
            cation, q0, ratio = q0, cation, ratio and 1 / ratio
        z = self.z or cation / q0
        z = int(z) if float(z).is_integer() else z
        # Without a solvent, two diameters give only their ratio.
        if not given(a=self.a_angstrom, nm=self.a_nm, q0=self.q0) | (solvent := self.solvent()):
            return GivenSalt(z, ratio, None, None)
        if not solvent:
            raise InputError("real units need --kelvin or --dielectric, and the ions' size")
        dielectric = solvent["dielectric"]
        scales = Scales.checked(
            z, check.array("dielectric", dielectric).min(), a_angstrom, self.a_nm, q0
        )
        return GivenSalt(z, ratio, replace(scales, dielectric=dielectric), solvent.get("kelvin"))


@dataclass(frozen=True)
class SpeciesFlags(IonFlags):
    """A real salt in a solvent, and the rule by which its ions count as bound."""

    salt: Annotated[str | None, Option(help="A formula, such as NaCl, in place of --charges.")] = (
        None
    )
    density: Annotated[Numbers, Option(help="The solvent's, in kg/L.  [default: its own]")] = None
    bond_length: Annotated[
        str | None, Option(help="Unlike ions this near are bound: in units of a, or bjerrum.")
    ] = None
    bond_angstrom: Annotated[float | None, Option(help="The same in Å.")] = None

    def conditions(self) -> dict[str, Any]:
        return super().conditions() | given(density=numbers("--density", self.density))

    def arguments(self) -> dict[str, Any]:
        """Those that describe the ions and their bonds, as far as they are given."""
        has_charges = (self.z, self.charges) != (None, None)
        a = self.contact_angstrom
        if self.a_nm is not None:
            a = Scales.checked(1, 1, a, self.a_nm, 1).a_angstrom
        bond = self.bond_length
        return given(
            charges=self.pair() if has_charges else None,
            salt=self.salt,
            a_angstrom=a,
            size_ratio=self.ratio,
            bond_length=bond
            if bond is None or bond[:1].isalpha()
            else numbers("--bond-length", [bond]),
            bond_angstrom=self.bond_angstrom,
        )


@dataclass(frozen=True)
class SpeciesFlagsForLists(SpeciesFlags):
    """The same, where the solvent's state may be a list."""

    kelvin: Annotated[Numbers, Option(help="Such as 600,700 or LOW:HIGH:COUNT.")] = None  # type: ignore[assignment]
    celsius: Annotated[Numbers, Option(help="The same in °C.  [default: 25]")] = None  # type: ignore[assignment]
    dielectric: Annotated[Numbers, Option(help="[default: water's]")] = None  # type: ignore[assignment]


def in_units_of_a(flag: str, angstrom: float, contact_angstrom: float | None) -> float:
    """A length that a flag gives in angstrom."""
    if not contact_angstrom:
        raise InputError(f"{flag} needs the contact distance and the solvent")
    if angstrom <= contact_angstrom:
        raise InputError(f"{flag} lies inside contact: it must exceed {contact_angstrom:g} Å")
    return angstrom / contact_angstrom
