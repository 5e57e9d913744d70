from typing import Self, final

from numpy.typing import ArrayLike

from motk.core.types import Floats
from motk.linkage.base import Linkage

@final
class Gaussian:
    multiplier: float
    def __new__(
        cls,
        X: ArrayLike,
        linkage: Linkage,
        rate: float = 1.0,
        earlier: tuple[Floats, Floats | None] | None = None,
    ) -> Self: ...
    @property
    def mean(self) -> Floats: ...
    @property
    def shift(self) -> Floats: ...
    @property
    def moments(self) -> tuple[Floats, Floats | None]: ...
    def covariance(self) -> Floats: ...
