"""Gaussian processes for several outputs at once. The first axis of each array is the output's.

The kernel is a sum of a linear, a separable quadratic, a full quadratic and a Matern 5/2 part with
a length for each variable. A bowl is then learned exactly from few points, and a rugged function
locally (Rasmussen and Williams 2006).
"""

import numpy as np

from motk.core.types import Floats

# The settings are logarithms: of the four parts' variances, of the noise's, and of each variable's
# inverse squared length.
_N_VARIANCES = 5
_FIRST = np.log([1, 1, 0.3, 0.5, 1e-4])
_LEAST, _MOST = np.log([1e-4, 1e-6, 1e-6, 1e-6, 1e-7]), np.log([1e3, 1e3, 1e3, 1e2, 0.3])
_PULL = 0.25  # of the lengths' logarithms towards their mean


def first_settings(n_outputs: int, n_variables: int) -> Floats:
    """Return the settings, the size of their next steps, and the directions of their last."""
    values = np.r_[_FIRST, np.full(n_variables, np.log(6 / n_variables))]
    return np.array(
        [np.tile(row, (n_outputs, 1)) for row in (values, 0.6 + 0 * values, 0 * values)]
    )


class Process:
    """Fitted to points Z in about [-1, 1] and standardised values Y, a row for each output."""

    def __init__(self, Z: Floats, Y: Floats, settings: Floats) -> None:
        self._Z, self._Y, self._squares = Z, Y, Z * Z
        scales = np.exp(settings[0])
        self._variances = scales[:, :_N_VARIANCES].T[:, :, None, None]
        self._weights = scales[:, None, _N_VARIANCES:]
        self._scaled = (self._weights * Z).transpose(0, 2, 1)
        self._lengths = (self._weights * self._squares).sum(axis=2)[:, None]
        self._parts = self._kernels(Z)
        K = self._total(*self._parts[:3])
        K[:, np.arange(len(Z)), np.arange(len(Z))] += self._variances[4, :, 0]
        self._K, self._inverse = K, np.linalg.inv(K)
        self._alpha = self._inverse @ Y[:, :, None]

    def _kernels(self, U: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the linear, separable and Matern kernels, and the last's slope in r^2."""
        d = U.shape[1]
        r = U @ self._scaled
        r *= -2
        r += self._lengths
        r += (self._weights * U * U).sum(axis=2)[:, :, None]
        np.sqrt(np.abs(r, out=r), out=r)
        decay = np.exp(-r)
        slope = (1 + r) * decay
        return (
            U @ self._Z.T / d,
            (U * U) @ self._squares.T / d,
            slope + r * r * decay / 3,
            slope / -6,
        )

    def _total(self, linear: Floats, separable: Floats, matern: Floats) -> Floats:
        a = self._variances
        return np.asarray(1 + (a[0] + a[2] * linear) * linear + a[1] * separable + a[3] * matern)

    def evidence(self) -> Floats:
        """Return each output's log likelihood, but for a constant."""
        fit = (self._Y * self._alpha[:, :, 0]).sum(axis=1)
        return np.asarray(-(fit + np.linalg.slogdet(self._K)[1]) / 2)

    def improved(self, settings: Floats) -> Floats:
        """Return the settings after a step up the likelihood, by Rprop."""
        linear, separable, matern, slope = self._parts
        Q = self._alpha * self._alpha.transpose(0, 2, 1) - self._inverse
        flat = Q.reshape(len(Q), -1)
        sums = [flat @ part.ravel() for part in (linear, separable, linear * linear)]
        sums += [(Q * matern).sum(axis=(1, 2)), Q.trace(axis1=1, axis2=2)]
        W = Q * slope * self._variances[3]
        spread = W.sum(axis=2) @ self._squares - ((W @ self._Z) * self._Z).sum(axis=1)
        values, steps, last = settings
        lengths = values[:, _N_VARIANCES:]
        pull = _PULL * (lengths.mean(axis=1, keepdims=True) - lengths)
        signs = np.sign(np.hstack([np.transpose(sums), spread * self._weights[:, 0] + pull]))
        steps = np.clip(steps * np.choose((signs * last).astype(int) + 1, [0.5, 1, 1.3]), 0.1, 1.5)
        values = values + steps * signs
        values[:, :_N_VARIANCES] = np.clip(values[:, :_N_VARIANCES], _LEAST, _MOST)
        values[:, _N_VARIANCES:] = np.clip(values[:, _N_VARIANCES:], -7, 6)
        return np.array([values, steps, signs])

    def slopes(self, U: Floats) -> tuple[Floats, Floats]:
        """Return the means at these points, and their gradients."""
        linear, separable, matern, slope = self._kernels(U)
        a, alpha, d = self._variances, self._alpha.transpose(0, 2, 1), U.shape[1]
        slope *= 2 * a[3] * alpha
        gradient = ((a[0] + 2 * a[2] * linear) * alpha) @ self._Z / d
        gradient += 2 / d * a[1] * (alpha @ self._squares) * U
        gradient += self._weights * (slope.sum(axis=2)[:, :, None] * U - slope @ self._Z)
        return (self._total(linear, separable, matern) @ self._alpha)[:, :, 0], gradient

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """Return the means at these points, and their standard deviations."""
        K, squares = self._total(*self._kernels(U)[:3]), U * U
        own = squares.mean(axis=1)[:, None], (squares * squares).mean(axis=1)[:, None]
        prior = self._total(*own, np.ones((len(U), 1)))[:, :, 0]
        variance = prior - ((K @ self._inverse) * K).sum(axis=2)
        return (K @ self._alpha)[:, :, 0], np.sqrt(np.maximum(variance, 1e-12))
