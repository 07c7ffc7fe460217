"""Numbers as printed by Aqua, Banerjee and Fisher (arXiv cond-mat/0410692), for comparison only."""

#: Table II by z, where 0 is pure DH. Its Z for DH is a misprint for 16 ln 2 - 11 = 0.09035.
CRITICAL = {
    0: {"T": 0.06250, "rho": 0.004974, "x": 1.0, "Z": 0.9063, "y_free": 1.0},
    1: {"T": 0.05567, "rho": 0.02614, "x": 1.038, "Z": 0.2451, "y_free": 0.1828},
    2: {"T": 0.04907, "rho": 0.06261, "x": 1.366, "Z": 0.1708, "y_free": 0.1164},
    3: {"T": 0.04334, "rho": 0.1190, "x": 1.570, "Z": 0.1433, "y_free": 0.0838},
}
#: Table III by z: cation, anion, dimer, ...
MOLE_FRACTIONS = {
    1: (0.0914, 0.0914, 0.8172),
    2: (0.0131, 0.1033, 0.1543, 0.7293),
    3: (0.0034, 0.0804, 0.0332, 0.1113, 0.7717),
}
#: The simulations that Table II quotes, by z.
SIMULATION = {
    1: {"T": 0.04933, "rho": 0.075},
    2: {"T": 0.0470, "rho": 0.093},
    3: {"T": 0.0410, "rho": 0.125},
}
