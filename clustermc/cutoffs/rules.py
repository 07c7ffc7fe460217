"""The rules for the cutoff radius R."""

import re
from dataclasses import dataclass
from typing import Literal

from clustermc.errors import InputError
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import with_cutoff


def bjerrum_end(m: int, z: float) -> float:
    """The temperature at which Bjerrum's radius has shrunk to contact."""
    return (z - m + 1) / (2 * z)


def use_fixed_radius(m: int, z: float, T: float) -> str:
    """The advice for a cluster that neither the optimal rule nor Bjerrum's has."""
    command = with_cutoff("2", f"clustermc integrate --m {m} --z {z:.8g} --T {T:.6g}")
    return f"a fixed radius gives its K (in Python, cutoff=2): `{command}`"


def absence(m: int, z: float, T: float) -> str:
    """Why Bjerrum's rule gives K = 0, and what to run instead."""
    return (
        "the rule bjerrum has no such cluster, since it puts R within contact, and so K = 0. The "
        f"ions may well bind: {use_fixed_radius(m, z, T)}"
    )


@dataclass(frozen=True)
class CutoffRule:
    """The optimal cutoff, a fixed radius `value`, the radius `value`/T, or Bjerrum's rule.

    That is R = (z - m + 1) / (2 z T), at which the mth anion is bound by 2 kT. It is the optimal
    cutoff's limit at low T. Where it gives R <= 1 it has no such cluster.
    """

    kind: Literal["optimal", "fixed", "inverse", "bjerrum"]
    value: float = 0.0

    @classmethod
    def parse(cls, cutoff: str | float) -> "CutoffRule":
        """Read "optimal", "bjerrum", a radius, or a rule "c/T".

        >>> CutoffRule.parse("0.196/T").radius(3, 3, 0.05)
        3.92
        """
        if not isinstance(cutoff, str):
            return cls("fixed", check.radius(cutoff))
        text = cutoff.strip().lower()
        if text in ("optimal", "bjerrum"):
            return cls("optimal" if text == "optimal" else "bjerrum")
        number, inverse = re.subn(r"/\s*t\*?$", "", text)
        try:
            value = float(number)
        except ValueError:
            raise InputError(
                "cutoff must be 'optimal', 'bjerrum', a radius, or a rule such as '0.196/T', "
                f"got {cutoff!r}"
            ) from None
        if inverse:
            return cls("inverse", check.positive("c in the cutoff rule c/T", value))
        return cls("fixed", check.radius(value))

    def __str__(self) -> str:
        if self.kind in ("optimal", "bjerrum"):
            return self.kind
        return f"{self.value}/T" if self.kind == "inverse" else str(self.value)

    def radius(self, m: int, z: float, T: float) -> float:
        """The radius at T. The optimal rule has no formula: `optimal.find` searches for it."""
        if self.kind == "bjerrum":
            return max(bjerrum_end(m, z), 0) / T
        if self.kind != "inverse":
            return check.radius(self.value)
        if self.value <= T:
            raise InputError(
                f"the cutoff {self} gives R = {self.value / T:g} at T = {T:g}, "
                "but R must exceed 1 (contact)"
            )
        return check.radius(self.value / T)
