"""MAMaLGaM-X, MAMaLGaM-X+ and their baseline SDR-AVS-MIDEA (Bosman 2010)."""

from motk.archive import AdaptiveGrid
from motk.builder import Builder, Choices
from motk.clustering import BalancedKLeaderMeans, Subpopulations
from motk.core.generation import Context
from motk.linkage import BayesianFactorization, Full, LinkageModel, Univariate
from motk.registration import Assignment, Implicit
from motk.replacement import Elites
from motk.selection import Truncation
from motk.variation import GaussianSampling

_MOST_FOR_FULL = 10  # variables
_MOST_TO_LEARN = 100


def _linkage(context: Context) -> LinkageModel:
    if context.n_variables <= _MOST_FOR_FULL:
        return Full()
    return BayesianFactorization() if context.n_variables <= _MOST_TO_LEARN else Univariate()


def _sampling(context: Context | None, chosen: Choices, overlap: int) -> Builder:
    """Return what the presets share. A solution is in `overlap` clusters on average."""
    builder = Builder().selector(Truncation()).replacer(Elites(equal_shares=True))
    builder.archive(AdaptiveGrid())
    if context is None:
        return builder.multistart()
    linkage = chosen.get("linkage") or _linkage(context)
    cluster_size = linkage.sample_size(context.n_variables)
    share = cluster_size / overlap
    clusters = chosen.get("clusters", 10 * overlap)
    if "size" in chosen and "clusters" not in chosen:
        clusters = max(1, min(clusters, round(chosen["size"] / share)))
    first_clusters = chosen.get("first_clusters", overlap * context.n_objectives)
    return (
        builder.linkage(_linkage(context))
        .population(max(cluster_size, round(clusters * share)), clusters=clusters)
        .multistart(max(cluster_size, round(first_clusters * share)), clusters=first_clusters)
    )


def mamalgam_x(context: Context | None, chosen: Choices) -> Builder:
    """A mixture of adapted Gaussians, for real variables that depend on each other."""
    return (
        _sampling(context, chosen, overlap=2)
        .clusterer(BalancedKLeaderMeans())
        .registrar(Assignment("smallest"))
        .variator(GaussianSampling())
    )


def mamalgam_x_plus(context: Context | None, chosen: Choices) -> Builder:
    """MAMaLGaM-X with a single-objective AMaLGaM for each objective."""
    return mamalgam_x(context, chosen).single_objective()


def sdr_avs_midea(context: Context | None, chosen: Choices) -> Builder:
    """MAMaLGaM-X's predecessor: disjoint subpopulations, and no anticipated mean shift."""
    return (
        _sampling(context, chosen, overlap=1)
        .clusterer(Subpopulations())
        .registrar(Implicit())
        .variator(GaussianSampling(ams=False))
    )
