from typing import Self, final

from numpy.typing import ArrayLike

from motk.core.types import Floats
from motk.linkage.base import Linkage

@final
class Gaussian:
    multiplier: float
    def __new__(cls, X: ArrayLike, linkage: Linkage) -> Self: ...
    @property
    def mean(self) -> Floats: ...
    @property
    def shift(self) -> Floats: ...
    def covariance(self) -> Floats: ...
