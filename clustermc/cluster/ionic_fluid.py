"""The name of a fluid, by which sources and files know it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from clustermc.cluster import sizes
from clustermc.support.arguments import check


@dataclass(frozen=True, order=True)
class IonicFluid:
    """Hard spheres of charge +z and -1. `size_ratio` is the cation's diameter over the anion's.

    Examples:
        >>> print(IonicFluid(z=2, size_ratio=1.5))
        z = 2 with size ratio 1.5
    """

    z: float
    size_ratio: float = 1.0

    @property
    def name(self) -> str:
        """Its key in a file, such as "z2_ratio1"."""
        return f"z{self.z:.8g}_ratio{self.size_ratio:.8g}"

    @property
    def flags(self) -> str:
        """The flags that name it on a command line."""
        ratio = "" if self.size_ratio == 1 else f" --size-ratio {self.size_ratio:.8g}"
        return f"--z {self.z:.8g}{ratio}"

    @property
    def mirrored(self) -> "IonicFluid":
        """The same fluid with every sign reversed."""
        return IonicFluid(1 / self.z, 1 / self.size_ratio)

    def matches(self, other: "IonicFluid") -> bool:
        """Whether the two have the same charges and sizes, as far as people type them."""
        return sizes.is_same(self.z, other.z) and sizes.is_same(self.size_ratio, other.size_ratio)

    def __str__(self) -> str:
        ratio = "" if self.size_ratio == 1 else f" with size ratio {self.size_ratio:g}"
        return f"z = {self.z:g}{ratio}"


class OfFluid:
    """The base of the records and results that have a fluid's `z` and `size_ratio`."""

    z: Any
    size_ratio: float

    @property
    def ionic_fluid(self) -> IonicFluid:
        """The charges and the sizes of the ions."""
        return IonicFluid(self.z, self.size_ratio)


class _Named(Protocol):
    @property
    def ionic_fluid(self) -> IonicFluid: ...


Record = TypeVar("Record", bound=_Named)


def asked_for(z: Any, size_ratio: Any, held: Iterable[OfFluid] = ()) -> IonicFluid:
    """The fluid of a caller's arguments. No `size_ratio` means the only one held for z, or 1."""
    z = check.positive("z", z)
    z = int(z) if z.is_integer() else z
    if size_ratio is not None:
        return IonicFluid(z, sizes.checked_size_ratio(size_ratio))
    ratios = {each.size_ratio for each in held if sizes.is_same(each.z, z)}
    return IonicFluid(z, ratios.pop() if len(ratios) == 1 else 1.0)


def records_of(fluid: IonicFluid, held: Iterable[Record]) -> list[Record]:
    """The records of a fluid: first its own, and then those with every sign reversed."""
    held = list(held)
    own = [each for each in held if each.ionic_fluid.matches(fluid)]
    others = (each for each in held if not each.ionic_fluid.matches(fluid))
    return own + [each for each in others if each.ionic_fluid.matches(fluid.mirrored)]


def fluids_in(held: Iterable[OfFluid]) -> str:
    """The fluids that some records belong to, in words."""
    return ", ".join(map(str, sorted({each.ionic_fluid for each in held}))) or "none"
