"""The three rules for the cutoff radius R."""

import re
from dataclasses import dataclass
from typing import Literal

from clustermc.errors import InputError
from clustermc.support.checks import check


@dataclass(frozen=True)
class CutoffRule:
    """The optimal cutoff, a fixed radius `value`, or the radius `value`/T."""

    kind: Literal["optimal", "fixed", "inverse"]
    value: float = 0.0

    @classmethod
    def parse(cls, cutoff: str | float) -> "CutoffRule":
        """Read "optimal", a radius, or a rule "c/T".

        >>> CutoffRule.parse("0.196/T").radius(0.05)
        3.92
        """
        if not isinstance(cutoff, str):
            return cls("fixed", check.radius(cutoff))
        text = cutoff.strip().lower()
        if text == "optimal":
            return cls("optimal")
        number, inverse = re.subn(r"/\s*t\*?$", "", text)
        try:
            value = float(number)
        except ValueError:
            raise InputError(
                f"cutoff must be 'optimal', a radius, or a rule such as '0.196/T', got {cutoff!r}"
            ) from None
        if inverse:
            return cls("inverse", check.positive("c in the cutoff rule c/T", value))
        return cls("fixed", check.radius(value))

    def __str__(self) -> str:
        if self.kind == "optimal":
            return self.kind
        return f"{self.value}/T" if self.kind == "inverse" else str(self.value)

    def radius(self, T: float) -> float:
        """The radius at T. The optimal rule has no formula: `cutoff.find` searches for it."""
        if self.kind != "inverse":
            return check.radius(self.value)
        if self.value <= T:
            raise InputError(
                f"the cutoff {self} gives R = {self.value / T:g} at T = {T:g}, "
                "but R must exceed 1 (contact)"
            )
        return check.radius(self.value / T)
