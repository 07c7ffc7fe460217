"""A unit of work: a pure function of plain arguments, which returns plain JSON values."""

import hashlib
import json
import math
import pkgutil
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from clustermc.errors import ClusterMCError
from clustermc.version import __version__

Result = dict[str, Any]
#: A result has this key if its task met its deadline. It is then not saved.
CUT_SHORT = "cut_short"


@dataclass(frozen=True)
class Task:
    """A call `function(seed_sequence, threads, **arguments)`, named as "module:name".

    A finite `deadline`, on the clock of time.time, is passed as one more argument.
    """

    function: str
    arguments: dict[str, Any]
    seed: int = 0
    version: str = __version__
    deadline: float = math.inf

    @cached_property
    def key(self) -> str:
        """A digest of everything that the result depends on, bar the version."""
        name = self.function.partition(":")[2]  # Moving a function changes no random number.
        fields = json.dumps([name, self.arguments, self.seed], sort_keys=True)
        return hashlib.sha256(fields.encode()).hexdigest()[:32]


def perform(task: Task, threads: int) -> Result:
    """Do a task, here or on a worker. Its random numbers follow from its key."""
    if task.version != __version__:
        raise ClusterMCError(
            f"a worker runs clustermc {__version__}, and the client {task.version}"
        )
    seed = np.random.SeedSequence(int(task.key, 16))
    limit = {"deadline": task.deadline} if math.isfinite(task.deadline) else {}
    return pkgutil.resolve_name(task.function)(seed, threads, **task.arguments, **limit)
