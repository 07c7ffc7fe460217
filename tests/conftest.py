import json
import shlex
from dataclasses import dataclass

import matplotlib
import pytest

import clustermc
import clustermc.cli
import thermo.cli

matplotlib.use("Agg")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refuses(self, cause):
        """Whether this is one line on stderr that names the cause, and a failure."""
        return self.status != 0 and not self.out and self.err.count("\n") == 1 and cause in self.err


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line of either program in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    programs = {"clustermc": clustermc.cli.main, "clustermc-thermo": thermo.cli.main}

    def command(line):
        program, *arguments = shlex.split(line, comments=True)
        with pytest.raises(SystemExit) as stop:
            programs[program](arguments)
        return Outcome(stop.value.code, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def tables():
    return clustermc.load_tables()
