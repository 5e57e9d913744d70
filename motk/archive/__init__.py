"""Archives keep the best solutions of a run."""

from motk.archive.base import Archive
from motk.archive.grid import AdaptiveGrid, HypercubeGrid

__all__ = ["AdaptiveGrid", "Archive", "HypercubeGrid"]
