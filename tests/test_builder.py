"""The builder and the spaces."""

import pickle

import numpy as np
import pytest

import motk
from motk.linkage import Fixed, Univariate
from motk.problems import ZDT1
from motk.variation import GaussianMixing


class Narrow(Univariate):
    spaces = motk.Real


def front(algorithm):
    return motk.optimize(ZDT1(6), algorithm, max_evaluations=500, seed=3).F.tolist()


def test_a_preset_is_only_its_parts():
    algorithm = (
        motk.Builder()
        .selector(motk.selection.Truncation())
        .clusterer(motk.clustering.BalancedLeaders())
        .registrar(motk.registration.Assignment())
        .linkage(Univariate())
        .variator(GaussianMixing())
        .replacer(motk.replacement.Elites())
        .build()
    )
    assert front(algorithm) == front("mo-rv-gomea")


def test_an_algorithm_is_immutable_and_reusable():
    selector = motk.selection.Truncation(0.5)
    builder = motk.Builder("mo-rv-gomea").selector(selector).population(40, clusters=4)
    algorithm = builder.build()
    first, selector.fraction = front(algorithm), 0.1
    builder.population(10)
    assert front(algorithm) == front(pickle.loads(pickle.dumps(algorithm))) == first
    with pytest.raises(AttributeError):
        algorithm.selector = None
    for text in ("Truncation(0.5)", "GaussianMixing()", "size=40"):
        assert text in repr(algorithm)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: motk.Builder("mo-rv-gomae"), "Did you mean 'mo-rv-gomea'"),
        (lambda: motk.Builder().build(), "needs a variator"),
        (lambda: motk.Builder().variator(GaussianMixing()).build(), "GaussianMixing needs linkage"),
        (lambda: motk.Builder().linkage(Univariate), r"write Univariate\(\)"),
        (lambda: motk.Builder().selector(Univariate()), "motk.Selector"),
        (lambda: motk.Builder().linkage(Narrow()), r"Narrow\.spaces must be a tuple"),
        (lambda: motk.Builder().population(0), "population size"),
        (lambda: motk.Builder("mo-rv-gomea").population(3, clusters=5).build(), "5 clusters"),
        (lambda: front(motk.Builder("mo-rv-gomea").linkage(Fixed([[9]])).build()), "variable 9"),
        (lambda: front("mo-gomea"), "Real space"),
        (lambda: motk.Real([0, 2], [1, 1]), "variable 1: lower 2.0 exceeds"),
        (lambda: motk.Real([0, 0], [1, 1, 1]), "shape"),
        (lambda: motk.Real([0, np.nan], 1), "variable 1 are NaN"),
        (lambda: motk.Real([0], [np.inf]), "init="),
        (lambda: motk.Real([0], [1], init=(0, 2)), "outside its bounds"),
        (lambda: motk.Real([0.2], [0.8], integer=[0]), "no whole number"),
        (lambda: motk.Integer([0], [1.5]), "whole numbers"),
        (lambda: motk.Binary(0), "number of variables"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises((ValueError, TypeError), match=message):
        attempt()


def test_samples_cover_each_whole_number_evenly_and_extreme_bounds_stay_finite():
    rng = np.random.default_rng(0)
    values, counts = np.unique(motk.Integer([-1], [2]).sample(8000, rng), return_counts=True)
    assert values.tolist() == [-1, 0, 1, 2]
    assert counts == pytest.approx(2000, rel=0.1)
    assert np.isfinite(motk.Real([-1.7e308], [1.7e308]).sample(100, rng)).all()
