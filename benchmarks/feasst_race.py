"""ln Q(N) of the 1:1 fluid against FEASST's flat-histogram method, each on one thread.

FEASST is compiled on installation, in about 20 minutes of one core, so it is in no extra:
`pip install feasst`, or name its program in the variable FEASST. Its settings are those that its
own tutorial on this fluid has. The cost is time times the square of the error at the largest N.
"""

import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import clustermc
from benchmarks.timing import timed
from clustermc.support.laboratory.units import AVOGADRO, Scales

_PROGRAM = os.environ.get("FEASST") or shutil.which("feasst", path=Path(sys.executable).parent)
_T, _BOX, _UNITS, _LN_ACTIVITY = 0.0478995, 12, 5, -27.88
_RUNS, _TRIALS = 8, 400_000


def _script(seed: int) -> str:
    """FEASST takes charges in e, lengths in angstrom and energies in kJ/mol."""
    charge = (Scales(1, 1, 1, 1).joules * AVOGADRO / 1e3) ** -0.5
    particles = ",".join(
        f"rpm{sign}:/feasst/plugin/charge/particle/rpm_{name}_new.txt"
        for sign, name in (("+", "plus"), ("-", "minus"))
    )
    mu = _LN_ACTIVITY / 2 * _T
    lines = [
        "MonteCarlo",
        f"RandomMT19937 seed={seed}",
        f"Configuration cubic_side_length={_BOX} particle_type={particles} cutoff=4.8913 "
        f"chargeRPM+={charge} chargeRPM-={-charge}",
        f"Potential VisitModel=Ewald alpha={6.871 / _BOX} kmax_squared=38",
        "Potential Model=ModelTwoBodyFactory model0=HardSphere model1=ChargeScreened "
        "erfc_table_size=2e4",
        "RefPotential Model=HardSphere VisitModel=VisitModelCell min_length=1.2 ref=cores",
        "Potential Model=ChargeSelf",
        f"ThermoParams beta={1 / _T} chemical_potential={mu},{mu}",
        f"FlatHistogram Macrostate=MacrostateNumParticles width=1 min=0 max={_UNITS} "
        "particle_type=rpm+ Bias=TransitionMatrix min_sweeps=1e9",
        "TrialTranslate weight=1 tunable_param=0.2",
        "TrialTransferMultiple weight=2 particle_types=rpm+,rpm- ref=cores num_steps=8",
        "CriteriaUpdater trials_per_update=1e5",
        f"CriteriaWriter trials_per_write={_TRIALS} output_file=weights.csv",
        f"Run num_trials={_TRIALS}",
    ]
    return "\n".join([*lines, ""])


def _their_ln_Q(seed: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [_PROGRAM], input=_script(seed), text=True, cwd=folder, check=True, capture_output=True
        )
        rows = [
            row
            for row in Path(folder, "weights.csv").read_text().splitlines()
            if row[:1] not in "#"
        ]
    ln_P = np.genfromtxt(rows, delimiter=",", names=True)["ln_prob"]
    return float(ln_P[-1] - ln_P[0] - _UNITS * _LN_ACTIVITY)


def run() -> None:
    """Print both results, and the ratio of the costs."""
    if not _PROGRAM:
        print("  FEASST is not installed")
        return
    seconds, values = timed(lambda: [_their_ln_Q(seed) for seed in range(1, _RUNS + 1)])
    error = np.std(values, ddof=1) / math.sqrt(_RUNS)
    clustermc.partition_function(1, _T, _BOX, 1, 1)  # Compilation is excluded.
    our_seconds, ours = timed(clustermc.partition_function, 1, _T, _BOX, _UNITS, 0.01, threads=1)
    lead = seconds * error**2 / (our_seconds * ours.ln_Q_error[-1] ** 2)
    print(
        f"  ln Q({_UNITS}): FEASST {np.mean(values):.2f} +- {error:.2f} in {seconds:.0f} s; ours "
        f"{ours.ln_Q[-1]:.3f} +- {ours.ln_Q_error[-1]:.3f} in {our_seconds:.1f} s: {lead:.2g}x"
    )
