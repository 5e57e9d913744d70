"""MO-RV-GOMEA (Bouter, Luong, Witteveen, Alderliesten and Bosman 2017)."""

from motk.archive import AdaptiveGrid
from motk.clustering import BalancedLeaders
from motk.core.context import Context
from motk.core.recipe import Choices
from motk.linkage import BoundedFixedTree, LinkageModel, LinkageTree, Univariate
from motk.linkage.tree import MOST_TO_LEARN
from motk.registration import Assignment
from motk.replacement import Elites
from motk.selection import Truncation
from motk.variation import GaussianMixing


def _linkage(context: Context) -> LinkageModel:
    if context.terms is not None:
        return Univariate() if context.terms.largest == 1 else BoundedFixedTree()
    return LinkageTree() if context.n_variables <= MOST_TO_LEARN else BoundedFixedTree()


def mo_rv_gomea(context: Context | None, chosen: Choices) -> Choices:
    """Gene-pool optimal mixing of real variables; the choice for large and gray-box problems."""
    return {
        "selector": Truncation(),
        "clusterer": BalancedLeaders(),
        "registrar": Assignment(),
        "linkage": None if context is None else _linkage(context),
        "variator": GaussianMixing(),
        "replacer": Elites(),
        "archive": AdaptiveGrid(),
    }
