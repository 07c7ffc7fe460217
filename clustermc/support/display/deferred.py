"""A result whose costly fields wait until one of them is read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self


class Deferred:
    """The first base of such a dataclass. To `vars` and to `pickle` it is always whole."""

    @classmethod
    def _in_part(cls, known: dict[str, Any], others: Callable[[], dict[str, Any]]) -> Self:
        """A result that has these fields, and asks for the `others` when one is first read."""
        result = object.__new__(cls)
        for name, value in known.items():
            object.__setattr__(result, name, value)
        object.__setattr__(result, "_others", others)
        return result

    if not TYPE_CHECKING:  # So that a misspelt field is still a typing error.

        def __getattr__(self, name):
            if name in self.__dataclass_fields__:
                for each, value in self._others().items():
                    object.__setattr__(self, each, value)
            return object.__getattribute__(self, name)

        @property
        def __dict__(self):
            return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(vars(self).values())
