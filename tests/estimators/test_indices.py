"""Mobility indices against the papers, hand calculations and giddy."""

import importlib.util
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sharpbounds import InputError
from sharpbounds.estimators import indices
from sharpbounds.estimators._matrix import labelled_matrix

# Bavaro and Tullio (2021), Tables 3 and 4.
FATHER_SHARES = [0.411, 0.462, 0.126]
FATHER_TO_SON = [
    [0.653, 0.240, 0.094, 0.013],
    [0.112, 0.605, 0.260, 0.023],
    [0.036, 0.324, 0.391, 0.250],
]
TWO_CLASSES = [[0.9, 0.1], [0.3, 0.7]]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("shorrocks", 0.4),
        ("eigenvalue", 0.4),
        ("determinant", 0.4),
        ("bartholomew_stay", 0.5),
        ("bartholomew", 0.25),
        ("anderson", 0.4),
    ],
)
def test_two_classes_by_hand(name, expected):
    assert indices.index(name, TWO_CLASSES, [0.25, 0.75]) == pytest.approx(expected)


@pytest.mark.parametrize("name", indices.NAMES)
def test_no_movement_scores_zero(name):
    assert indices.index(name, np.eye(4), [0.1, 0.2, 0.3, 0.4]) == pytest.approx(0)


def test_rectangular_indices_of_the_published_matrix():
    assert indices.bartholomew(FATHER_TO_SON, FATHER_SHARES) == pytest.approx(0.155, abs=5e-4)
    assert indices.anderson(FATHER_TO_SON) == pytest.approx(0.495, abs=5e-4)


def test_b2_of_table_8_for_everyone_and_both_groups():
    weights = [[1, 1, 2, 3], [2, 1, 1, 2], [3, 2, 1, 1]]
    table_6 = [
        [0.595, 0.281, 0.106, 0.018],
        [0.094, 0.609, 0.273, 0.024],
        [0.029, 0.326, 0.393, 0.252],
    ]
    table_7 = [
        [0.693, 0.213, 0.085, 0.009],
        [0.157, 0.595, 0.229, 0.020],
        [0.068, 0.312, 0.381, 0.239],
    ]
    for matrix, shares, printed in [
        (FATHER_TO_SON, FATHER_SHARES, 0.387),
        (table_6, [0.276, 0.552, 0.172], 0.390),
        (table_7, [0.616, 0.326, 0.057], 0.382),
    ]:
        found = indices.bartholomew(matrix, shares, distances=weights)
        assert found == pytest.approx(printed, abs=5e-4)


def test_distances_replace_the_boundaries_crossed():
    only_upward = [[0, 3], [0, 0]]
    found = indices.bartholomew(TWO_CLASSES, [0.25, 0.75], distances=only_upward)
    assert found == pytest.approx(0.25 * 0.1 * 3)


def test_labelled_shares_are_matched_by_label():
    shares = pd.Series({2: 0.75, 1: 0.25})
    assert indices.bartholomew(labelled_matrix(TWO_CLASSES), shares) == pytest.approx(0.25)


def test_the_five_square_indices_agree_with_giddy():
    # Importing the whole package compiles its Numba code, which takes many seconds.
    module = Path(importlib.util.find_spec("giddy").origin).with_name("mobility.py")
    markov_mobility = runpy.run_path(str(module))["markov_mobility"]

    measures = dict(zip(indices.NAMES[:5], ["P", "L2", "D", "B1", "B2"], strict=True))
    rng = np.random.default_rng(0)
    for classes in [2, 3, 5, 10] * 5:
        matrix = rng.dirichlet(np.ones(classes), size=classes)
        shares = rng.dirichlet(np.ones(classes))
        for name, measure in measures.items():
            expected = markov_mobility(matrix, measure=measure, ini=shares)
            assert indices.index(name, matrix, shares) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: indices.shorrocks(FATHER_TO_SON), "needs a square matrix"),
        (lambda: indices.shorrocks([[90, 10], [30, 70]]), "sums to 100"),
        (lambda: indices.shorrocks(np.transpose(TWO_CLASSES)), "origins as rows"),
        (lambda: indices.anderson([[0.5, 0.5]]), "two or more classes"),
        (lambda: indices.index("shorocks", TWO_CLASSES), "Did you mean 'shorrocks'"),
        (lambda: indices.index("bartholomew", TWO_CLASSES), "Pass origin_shares"),
        (lambda: indices.bartholomew(TWO_CLASSES, [25, 75]), "sums to 100"),
        (lambda: indices.bartholomew(TWO_CLASSES, FATHER_SHARES), "3 entries"),
        (lambda: indices.bartholomew(TWO_CLASSES, [0.5, 0.5], distances=[[1, 2]]), "shape"),
        (lambda: indices.index("anderson", TWO_CLASSES, distances=TWO_CLASSES), "no distances"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
