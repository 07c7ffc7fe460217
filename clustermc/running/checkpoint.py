"""Finished tasks on disk, a file each, in a folder that belongs to one set of settings."""

import contextlib
import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from clustermc.errors import OutputError
from clustermc.running.tasks import Result, Task
from clustermc.support.storage import files, tree
from clustermc.version import __version__


def _digest(task: Task, body: bytes) -> bytes:
    return hashlib.sha256(task.key.encode() + body).hexdigest().encode()


class Checkpoint:
    """The folder ROOT/DIGEST, where the digest covers the settings and the version."""

    def __init__(self, root: Path, settings: Any) -> None:
        digest = tree.checksum(tree.from_record(settings) | {"version": __version__})
        self.folder = root / digest[:16]

    @classmethod
    def beside(cls, output: Path, settings: Any) -> "Checkpoint":
        """The one in OUTPUT.checkpoint."""
        return cls(output.with_name(output.name + ".checkpoint"), settings)

    def load(self, task: Task) -> Result | None:
        """The saved result, or None if there is none that is whole."""
        try:
            digest, _, body = (self.folder / task.key).read_bytes().partition(b"\n")
        except OSError:
            return None
        return json.loads(body) if digest == _digest(task, body) else None

    def save(self, task: Task, result: Result) -> None:
        """Keep a result."""
        body = json.dumps(result).encode()
        for last_try in False, True:  # A twin run that finishes removes the folder under us.
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                return files.write(
                    self.folder / task.key, _digest(task, body) + b"\n" + body, force=True
                )
            except OSError as error:
                if last_try:
                    raise OutputError(
                        f"cannot save a checkpoint ({error}); mend that, and run again to resume"
                    ) from error
        return None

    def remove(self) -> None:
        """Delete our results, and the outer folder unless another run's are in it."""
        shutil.rmtree(self.folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            self.folder.parent.rmdir()
