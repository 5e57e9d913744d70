"""The range by which objectives are scaled leaves out markers of bad designs, and nothing else."""

import numpy as np

from motk.core.geometry import extent


def test_a_group_that_has_converged_on_an_end_does_not_make_markers_of_the_rest():
    front = np.r_[np.linspace(0, 1e-7, 30), np.linspace(0.1, 1, 30)]
    assert extent(front[:, None])[1] == 1
    assert extent(np.r_[front, [1e10] * 20][:, None])[1] == 1
