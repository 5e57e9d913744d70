from numpy.random import Generator
from typing_extensions import disjoint_base

from motk.core.types import Floats
from motk.generation import Cluster
from motk.variation.base import Variator
from motk.variation.gaussian_model import Gaussian

@disjoint_base
class GaussianSampling(Variator):
    def __init__(
        self,
        *,
        ams: bool = True,
        adaptive_variance: bool = True,
        max_rejections: int = 100,
        clip: bool = False,
        incremental: bool = False,
    ) -> None: ...
    @property
    def incremental(self) -> bool: ...
    def fit(self, cluster: Cluster) -> Gaussian: ...
    def sample(self, model: Gaussian, n: int, rng: Generator) -> Floats: ...
