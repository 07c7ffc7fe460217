"""The kernels' machine code on disk.

Numba runs whatever a cache file holds, so damage would crash every later run. Each file therefore
gets a checksum when it is written, and one that fails it is deleted before Numba can read it.
"""

import atexit
import contextlib
import functools
import hashlib
import inspect
import os
from pathlib import Path
from typing import Any

import numba

from clustermc.support.storage.files import try_folder


@functools.cache
def directory(folder: Path) -> Path | None:
    """A writable cache for the kernels of one folder, named after their source; or None.

    Numba watches only the file that defines a kernel, so by itself it would miss a change to a
    helper in another file.
    """
    top = Path(__file__).parent
    sources = sorted({*top.glob("*.py"), *folder.glob("*.py")})
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), top / "__pycache__", user_cache):
        if root and root != "~/.cache":  # Left unexpanded, it means that there is no home.
            found = Path(root) / f"clustermc-{digest.hexdigest()[:16]}"
            with contextlib.suppress(OSError):
                found.mkdir(parents=True, exist_ok=True)
                try_folder(found)
                return found
    return None


class _Files:
    """One kernel's index and code files, each with its checksum beside it."""

    def __init__(self, root: Path, function: Any) -> None:
        self._root = root
        self._pattern = f"*/{Path(inspect.getfile(function)).stem}.{function.__name__}-*.nb[ic]"

    @staticmethod
    def _checksum(path: Path) -> tuple[Path, bytes]:
        return Path(f"{path}.sha256"), hashlib.sha256(path.read_bytes()).digest()

    def record_checksums(self) -> None:
        for path in self._root.glob(self._pattern):
            with contextlib.suppress(OSError):
                stored, digest = self._checksum(path)
                stored.write_bytes(digest)

    def discard_damaged(self) -> None:
        for path in self._root.glob(self._pattern):
            with contextlib.suppress(OSError):
                stored, digest = self._checksum(path)
                if not stored.exists() or stored.read_bytes() != digest:
                    path.unlink()


def _use_quick_cache(dispatcher: Any, files: _Files) -> None:
    """Load machine code without importing all of Numba's compiler, which takes 0.5 s.

    This rests on Numba's private classes, and raises if they are not as expected.
    """
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class QuickCache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, signature: Any, context: Any) -> Any:
            files.discard_damaged()
            try:
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except (AttributeError, TypeError):  # Numba has changed inside: take its usual way.
                return super().load_overload(signature, context)
            except OSError:  # An unreadable cache is an empty one.
                return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            # Numba numbers a kernel's files, so two processes that save different signatures at
            # once would take the same name, and one's index could point to the other's code.
            with contextlib.suppress(AttributeError, TypeError):
                key = repr(self._index_key(signature, compiled.codegen)).encode()
                stem = f"{self._impl.filename_base}.{hashlib.sha256(key).hexdigest()[:12]}"
                self._cache_file._data_name = lambda number: f"{stem}-{number}.nbc"
            with contextlib.suppress(OSError):  # A full disk costs time, and nothing else.
                super().save_overload(signature, compiled)
                files.record_checksums()

    for name in "load_overload", "save_overload":
        if len(inspect.signature(getattr(dispatcher._cache, name)).parameters) != 2:
            raise TypeError(f"Numba's {name} has changed")
    dispatcher._cache = QuickCache(dispatcher.py_func)


def _use_public_cache(dispatcher: Any, files: _Files) -> None:
    """What `cache=True` does. It has no hook after saving, so checksums are recorded at exit."""
    files.discard_damaged()
    dispatcher.enable_caching()
    atexit.register(lambda: files.record_checksums() if dispatcher.stats.cache_misses else None)


def enable(dispatcher: Any) -> None:
    """Cache a kernel, if there is anywhere to write."""
    root = directory(Path(inspect.getfile(dispatcher.py_func)).parent)
    if root is None:
        return
    files = _Files(root, dispatcher.py_func)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root)
    try:
        _use_quick_cache(dispatcher, files)
    except (ImportError, AttributeError, TypeError):
        _use_public_cache(dispatcher, files)
    finally:
        numba.config.CACHE_DIR = previous
