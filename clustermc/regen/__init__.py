"""Regenerate a table from the integrals, as independent tasks that survive an interruption."""

from clustermc.regen.run import regenerate

__all__ = ["regenerate"]
