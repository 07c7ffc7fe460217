"""The version of the distribution."""

__version__ = "1.3.0"
