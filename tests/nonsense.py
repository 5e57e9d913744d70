"""Wrong answers for hooks to give, and wrong arguments to call them with."""

import numpy as np

import motk

# What a wrong argument may raise. A SystemError, MemoryError or AssertionError is motk's fault.
REFUSALS = (TypeError, ValueError, LookupError, AttributeError, RuntimeError)
NONSENSE = {
    "none": None,
    "number": 3,
    "text": "abc",
    "empty": [],
    "object": object(),
    "fractions": [0.5, 1.5],
    "too high": [10**6] * 3,
    "too low": [-2] * 3,
    "huge": [10**30],
    "unsigned": np.array([2**63 + 1], dtype=np.uint64),
    "nested too high": [[0, 10**6]],
    "nested negative": [[-1]],
    "nested fractions": [[0.5]],
    "nested empty": [[]],
    "nested none": [None],
    "ragged": [[0, [1]], 2],
    "three axes": np.zeros((2, 2, 2), dtype=int),
}


def public_methods(instance):
    names = [each for each in dir(type(instance)) if not each.startswith("_")]
    return [getattr(instance, each) for each in names if callable(getattr(type(instance), each))]


def call_with_nonsense(instance):
    """Return how many calls were refused."""
    rng, space = np.random.default_rng(1), motk.Binary(3)
    solutions = motk.Solutions(np.eye(3), np.eye(3)[:, :2])
    firsts = [None, 2, [], {}, [np.eye(2)], np.eye(3), np.empty((0, 2)), np.full((3, 2), np.nan)]
    firsts += [solutions, solutions.take([]), motk.Batch(solutions, space), motk.Context(space, 2)]
    seconds = [None, 0, -1, 5, [], [np.eye(3)], solutions, motk.Solutions([[0]], [[0]])]
    calls = [(first, *rest) for first in firsts for rest in [(), (rng,), (None,)]]
    calls += [(first, second, rng) for first in firsts for second in seconds]
    refused = 0
    for method in public_methods(instance):
        for arguments in calls:
            try:
                method(*arguments)
            except REFUSALS:
                refused += 1
    return refused
