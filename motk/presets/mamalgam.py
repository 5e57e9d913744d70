"""MAMaLGaM-X, MAMaLGaM-X+ and their baseline SDR-AVS-MIDEA (Bosman 2010)."""

from motk.archive import AdaptiveGrid
from motk.clustering import BalancedKLeaderMeans, Subpopulations
from motk.core.context import Context
from motk.core.recipe import Choices
from motk.linkage import BayesianFactorization, Full, LinkageModel, Univariate
from motk.registration import Assignment, Implicit
from motk.replacement import Elites
from motk.selection import Truncation
from motk.variation import GaussianSampling

_MOST_FOR_FULL = 10  # variables
_MOST_TO_LEARN = 100
_MOST_FIRST_VALUES = 2**22  # members times variables, in the first population of a multi-start


def _linkage(context: Context) -> LinkageModel:
    if context.n_variables <= _MOST_FOR_FULL:
        return Full()
    return BayesianFactorization() if context.n_variables <= _MOST_TO_LEARN else Univariate()


def _cluster_size(context: Context, chosen: Choices) -> int:
    """What is learned over several generations needs no more solutions than a univariate model."""
    variator = chosen.get("variator")
    incremental = isinstance(variator, GaussianSampling) and variator.incremental
    model = Univariate() if incremental else chosen.get("linkage") or _linkage(context)
    return model.sample_size(context.n_variables)


def _sizes(
    size: int | None, clusters: int | None, most_clusters: int, cluster_size: int, overlap: int
) -> tuple[int, int]:
    """Complete a population's size and its number of clusters by the paper's guideline."""
    share = cluster_size / overlap
    if clusters is None:
        clusters = most_clusters if size is None else min(most_clusters, round(size / share))
    return size or max(cluster_size, round(clusters * share)), max(1, clusters)


def _sampling(context: Context | None, chosen: Choices, overlap: int) -> Choices:
    """Return what the presets share. A solution is in `overlap` clusters on average."""
    common = {
        "selector": Truncation(),
        "replacer": Elites(equal_shares=True),
        "archive": AdaptiveGrid(),
    }
    if context is None:
        return common
    n, least = context.n_variables, max(5, context.n_objectives)
    guideline = _cluster_size(context, chosen), overlap
    size, clusters = _sizes(
        chosen.get("size"), chosen.get("clusters"), 2 * least * overlap, *guideline
    )
    fixed = {"linkage": _linkage(context), "size": size, "clusters": clusters}
    given = chosen.get("first_size"), chosen.get("first_clusters")
    size, clusters = _sizes(*given, least * overlap, *guideline)
    if given == (None, None) and size * n > _MOST_FIRST_VALUES:
        size, clusters = _sizes(max(20, _MOST_FIRST_VALUES // n), None, clusters, *guideline)
    return {**common, **fixed, "first_size": size, "first_clusters": clusters}


def mamalgam_x(context: Context | None, chosen: Choices) -> Choices:
    """A mixture of adapted Gaussians, for real variables that depend on each other."""
    return {
        **_sampling(context, chosen, overlap=2),
        "clusterer": BalancedKLeaderMeans(),
        "registrar": Assignment("smallest"),
        "variator": GaussianSampling(),
    }


def mamalgam_x_plus(context: Context | None, chosen: Choices) -> Choices:
    """MAMaLGaM-X with a single-objective AMaLGaM for each objective."""
    return {**mamalgam_x(context, chosen), "single_objective": True}


def sdr_avs_midea(context: Context | None, chosen: Choices) -> Choices:
    """MAMaLGaM-X's predecessor: disjoint subpopulations, and no anticipated mean shift."""
    return {
        **_sampling(context, chosen, overlap=1),
        "clusterer": Subpopulations(),
        "registrar": Implicit(),
        "variator": GaussianSampling(ams=False),
    }
