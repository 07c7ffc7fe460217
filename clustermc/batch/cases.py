"""One case, in reduced or real units, from a row or from the command line."""

from typing import Any

from clustermc.constants.association import AssociationConstant, association_constant
from clustermc.constants.solution import Solution, SolutionConstant, association_in_solution
from clustermc.errors import InputError
from clustermc.support.arguments.spelling import named

REAL_UNITS = ("kelvin", "dielectric", "a_angstrom", "a_nm", "q0")


def missing(given: set[str]) -> str | None:
    """What else must be given for a case to be complete."""
    needed = ["m", "z", "kelvin", "dielectric"] if given & set(REAL_UNITS) else ["m", "z", "T"]
    absent = [named(name) for name in needed if name not in given]
    if "kelvin" in needed and not given & {"a_angstrom", "a_nm"}:
        absent.append(named("a_angstrom", "a_nm"))
    if "kelvin" in needed and "kelvin" not in given and "T" in given:
        return "T is the reduced temperature; with real units call the temperature kelvin"
    return f"no value for {', '.join(absent)}" if absent else None


def compute(arguments: dict[str, Any]) -> AssociationConstant | SolutionConstant:
    """Integrate a case, given the arguments of `association_constant` or of `Solution`."""
    if lack := missing(set(arguments)):
        raise InputError(lack)
    if "kelvin" not in arguments:
        return association_constant(**arguments)
    if "T" in arguments:
        raise InputError("T and kelvin are both given: choose reduced or real units")
    options = dict(arguments)
    solution = Solution(
        **{name: options.pop(name) for name in ("z", *REAL_UNITS) if name in options}
    )
    return association_in_solution(solution=solution, **options)
