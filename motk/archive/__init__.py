"""Archives keep the best solutions of a run."""

from motk.archive.base import Archive
from motk.archive.grid import AdaptiveGrid, HypercubeGrid
from motk.archive.hamming import HammingArchive
from motk.archive.shaped import ShapedArchive

__all__ = ["AdaptiveGrid", "Archive", "HammingArchive", "HypercubeGrid", "ShapedArchive"]
