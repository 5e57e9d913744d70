"""Linkage models say which variables are varied together."""

from motk.linkage.base import Linkage, LinkageModel
from motk.linkage.bayesian import BayesianFactorization
from motk.linkage.bounded import BoundedFixedTree
from motk.linkage.conditional import Conditional
from motk.linkage.fitness import FitnessBased
from motk.linkage.fixed import Fixed, Full, Univariate
from motk.linkage.keys import KeyTree
from motk.linkage.network import DecisionTreeNetwork
from motk.linkage.tree import LinkageTree

__all__ = [
    "BayesianFactorization",
    "BoundedFixedTree",
    "Conditional",
    "DecisionTreeNetwork",
    "FitnessBased",
    "Fixed",
    "Full",
    "KeyTree",
    "Linkage",
    "LinkageModel",
    "LinkageTree",
    "Univariate",
]
