"""Reference values, and ways to run the commands."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def reference(name):
    return json.loads((ROOT / f"tests/reference/{name}.json").read_text())


INDEPENDENT, PUBLISHED = reference("independent"), reference("published")


def label(row):
    """A test id from a reference row."""
    keys = "m", "z", "T", "hard_core", "solvation", "satellite_diameter"
    return "-".join(f"{key}={row[key]}" for key in keys if key in row)


def python(*arguments, check=True, **options):
    """Run a new interpreter."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert not check or done.returncode == 0, done.stderr
    return done


def modules_loaded_by(code):
    """The top-level modules that a new interpreter holds after running `code`."""
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    return set(python("-c", report + code).stderr.split())
