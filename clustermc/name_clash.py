"""PyPI has an unrelated distribution that also installs a package called `thermo`."""

import importlib.metadata
import warnings


def warn_of_name_clash() -> None:
    """Warn if that distribution is installed here."""
    try:
        version = importlib.metadata.version("thermo")
    except importlib.metadata.PackageNotFoundError:
        return
    warnings.warn(
        f"the unrelated distribution thermo {version} is installed beside clustermc, and both "
        "provide `import thermo`: install clustermc in a virtual environment of its own",
        stacklevel=3,
    )
