"""Configurations of ions as extended XYZ, which ASE and OVITO read."""

from os import PathLike

from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import files


def write(
    path: str | PathLike[str],
    frames: Floats,
    *,
    charges: Floats,
    diameters: tuple[float, float],
    comment: str,
    force: bool,
) -> None:
    """Write frames of shape (frames, ions, 3). Na stands for a cation and Cl for an anion."""
    header = f"{len(charges)}\nProperties=species:S:1:pos:R:3:initial_charges:R:1:radius:R:1 "
    with files.writing(path, force) as stream:
        for frame in frames:
            lines = [header + comment]
            for charge, (x, y, z) in zip(charges.tolist(), frame.tolist(), strict=True):
                name, diameter = ("Na", diameters[0]) if charge > 0 else ("Cl", diameters[1])
                lines.append(f"{name} {x:.6f} {y:.6f} {z:.6f} {float(charge)} {diameter / 2:.6g}")
            stream.write("\n".join([*lines, ""]).encode())
