"""A Dask cluster as an executor that says what is wrong with it."""

import contextlib
import logging
import math
import pkgutil
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from clustermc.errors import ClusterMCError, InputError
from clustermc.version import __version__

_RESUMES = "The finished tasks are saved, and the same command resumes"


class DaskExecutor(Executor):
    """Submits to a client, and waits up to `patience` seconds while it has no workers."""

    def __init__(self, client: Any, patience: float = math.inf) -> None:
        self._client, self._patience = client, patience
        self._address, self._executor = client.scheduler.address, client.get_executor()
        self._checked: set[str] = set()
        self._idle_since: float | None = None

    def submit(
        self, function: Callable[..., Any], /, *arguments: Any, **options: Any
    ) -> Future[Any]:
        if not self._checked and self._idle_since is None:
            self.check()
        return self._executor.submit(function, *arguments, **options)

    def _versions_on_new_workers(self) -> tuple[int, dict[str, Any]]:
        """The number of workers, and for each new one its release or the error of importing it."""
        if self._client.status != "running":
            raise OSError("the connection is lost")
        workers = self._client.nthreads()
        new = [address for address in workers if address not in self._checked]
        if not new:
            return len(workers), {}
        # The function is the standard library's, so that a worker without clustermc can load it.
        name = "clustermc.version:__version__"
        return len(workers), self._client.run(
            pkgutil.resolve_name, name, workers=new, on_error="return"
        )

    def check(self, failure: Exception | None = None) -> None:
        """Raise a ClusterMCError if the cluster cannot do the work, and warn if it is empty.

        A scheduler that is closing retires its workers first, so a `failure` may come before it
        has stopped answering.
        """
        try:
            count, versions = self._versions_on_new_workers()
        except (OSError, RuntimeError, AttributeError) as error:  # The client is closing.
            raise ClusterMCError(
                f"the Dask scheduler at {self._address} has stopped. {_RESUMES}"
            ) from error
        for address, version in versions.items():
            if isinstance(version, OSError):  # It died meanwhile, and its tasks go to others.
                continue
            if version != __version__:
                has = f"runs clustermc {version}" if isinstance(version, str) else "lacks clustermc"
                raise ClusterMCError(
                    f"the Dask worker at {address} {has}: install clustermc {__version__} there"
                )
            self._checked.add(address)
        if count:
            self._idle_since = None
        elif failure and not isinstance(failure, ClusterMCError):
            raise ClusterMCError(
                f"the Dask scheduler at {self._address} has stopped, or lost a task with its last "
                f"worker ({type(failure).__name__}). {_RESUMES}"
            ) from failure
        elif self._idle_since is None:
            self._idle_since = time.monotonic()
            message = f"the Dask scheduler at {self._address} has no workers: waiting for one"
            warnings.warn(message, stacklevel=2)
        elif time.monotonic() - self._idle_since > self._patience:
            raise ClusterMCError(
                f"the Dask scheduler at {self._address} has had no workers for "
                f"{self._patience:g} s: start one, or raise --wait. {_RESUMES}"
            )


@contextlib.contextmanager
def connect(address: str | None, patience: float) -> Iterator[Executor | None]:
    """An executor on the scheduler at `address`, such as tcp://head-node:8786, if one is given."""
    if not address:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[dask]" in the checkout') from None
    logging.disable(logging.CRITICAL)  # Dask would log a traceback for each failure that we report.
    try:
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        try:
            yield DaskExecutor(client, patience)
        finally:
            with contextlib.suppress(OSError):  # A scheduler that is gone needs no goodbye.
                client.close()
    finally:
        logging.disable(logging.NOTSET)
