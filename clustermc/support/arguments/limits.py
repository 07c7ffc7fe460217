"""The stated limits on inputs."""

MAX_SATELLITES = 6
MAX_CHARGE = 1000.0
MIN_TEMPERATURE = 1e-3
MAX_TEMPERATURE = 1e3
MAX_RADIUS = 1e6
MAX_THREADS = 1024
MIN_SAMPLES = 4096
MAX_CONFIGURATIONS = 5_000_000
#: Highest order of the low-temperature series, by number of satellites.
MAX_SERIES_ORDER = {1: 100, 2: 100, 3: 14, 4: 5, 5: 2, 6: 1}
MAX_SHEET_ROWS = 100_000
MAX_SHEET_BYTES = 50_000_000
MAX_TABLE_BYTES = 500_000_000
#: States or temperatures in one command.
MAX_POINTS = 1_000_000
#: States in one call from Python.
MAX_STATES = 20_000_000
MAX_LOCI = 100
MAX_KAPPA = 1e4
MAX_KAPPAS = 1000
#: The side of a simulation's box, and the ions in it.
MIN_BOX, MAX_BOX = 4.0, 10_000.0
MAX_IONS = 20_000
#: Formula units in a walk in N.
MAX_UNITS = 2000

#: The larger ion's diameter over the smaller's.
MAX_SIZE_RATIO = 6.0
#: The ions in a connected cluster. A 32-bit word holds an ion's bonds.
MAX_CLUSTER_IONS = 32
#: Single precision resolves the bonds of a connected cluster between these lengths.
BOND_LENGTHS = (1.001, 1000.0)
