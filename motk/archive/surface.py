"""The surface on which most of a front lies, if it has a simple one."""

import numpy as np

from motk.core.geometry import extent
from motk.core.types import Floats

_POWERS = (0.5, 0.75, 1, 1.5, 2, 3)
_SAMPLE = 400
_CLOSE = 0.03  # within which a fifth of the points must lie, and beyond which few may lie before


def fitted_surface(F: Floats) -> Floats | None:
    """Return an origin, a unit for each objective and a power p, in one vector, or None.

    In those units the points have a p-norm of about 1, as in Panichella (2019).
    """
    origin, scale = extent(F)
    G = np.minimum((F[:: 1 + len(F) // _SAMPLE] - origin) / scale, 2)
    least, found = _CLOSE, None
    for power in _POWERS:
        A, weights = G**power, np.ones(len(G))
        for _ in range(8):  # Points behind the surface count less than those before it.
            factors = np.linalg.lstsq(A * weights[:, None], weights, rcond=None)[0].clip(0.05)
            errors = (A @ factors) ** (1 / power) - 1
            weights = np.where(errors > 0, 0.3, 1) / np.sqrt(np.abs(errors) + 1e-3)
        error = max(np.quantile(np.abs(errors), 0.2), -np.quantile(errors, 0.02) / 2)
        if error < least:
            least, found = error, np.r_[origin, scale / factors ** (1 / power), power]
    return found
