from typing_extensions import disjoint_base

from motk.variation.base import Variator

CONTRACTED: float

@disjoint_base
class GaussianMixing(Variator):
    def __init__(
        self,
        *,
        ams: bool = True,
        adaptive_variance: bool = True,
        forced_improvement: bool = True,
        incremental: bool | None = None,
        colouring: bool | None = None,
    ) -> None: ...
