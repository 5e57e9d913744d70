"""Problems: the classes to derive from, and compiled benchmarks."""

from motk.problems.continuous import ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, GenMED, SoREB
from motk.problems.discrete import LOTZ, Knapsack, MaxCut, TrapInverseTrap, ZeromaxOnemax
from motk.problems.rosenbrock import BD1, BD2

__all__ = [
    "BD1",
    "BD2",
    "LOTZ",
    "ZDT1",
    "ZDT2",
    "ZDT3",
    "ZDT4",
    "ZDT6",
    "GenMED",
    "Knapsack",
    "MaxCut",
    "SoREB",
    "TrapInverseTrap",
    "ZeromaxOnemax",
]
