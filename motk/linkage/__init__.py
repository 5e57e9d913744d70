"""Linkage models say which variables are varied together."""

from motk.linkage.base import Linkage, LinkageModel
from motk.linkage.bayesian import BayesianFactorization
from motk.linkage.bounded import BoundedFixedTree
from motk.linkage.fixed import Fixed, Full, Univariate
from motk.linkage.network import DecisionTreeNetwork
from motk.linkage.tree import LinkageTree

__all__ = [
    "BayesianFactorization",
    "BoundedFixedTree",
    "DecisionTreeNetwork",
    "Fixed",
    "Full",
    "Linkage",
    "LinkageModel",
    "LinkageTree",
    "Univariate",
]
