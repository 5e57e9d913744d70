from typing import Self, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motk.core.state import Store

@final
class Visited:
    def __new__(cls, store: Store) -> Self: ...

def keys_of(X: ArrayLike) -> NDArray[np.int64]: ...
