"""The names that have moved to `levels`."""

from mvglm.design.reading.levels import doubts, natural_key

__all__ = ["doubts", "natural_key"]
