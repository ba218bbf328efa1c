"""Derivatives for the delta method. A gradient has the shape of the matrix."""

from __future__ import annotations

import numpy as np

from ..._base import Floats

# Moduli closer than this are equal, to the precision of a repeated eigenvalue.
_SAME_MODULUS = 1e-7


def through_rows(gradient: Floats, joint: Floats) -> Floats:
    """Turn gradients in the transition matrix into gradients in the joint distribution.

    `gradient` may be a stack, with the matrix on its last two axes.
    """
    shares = joint.sum(axis=1, keepdims=True)
    row_means = (gradient * joint / shares).sum(axis=-1, keepdims=True)
    in_joint: Floats = (gradient - row_means) / shares
    return in_joint


def move_scores(name: str, shape: tuple[int, ...]) -> Floats:
    """What each move adds to one of the two Bartholomew indices."""
    origins, destinations = np.indices(shape)
    steps = np.abs(origins - destinations)
    scores: Floats = (steps if name == "bartholomew" else shape[1] * (steps > 0)) / (shape[1] - 1)
    return scores


def moduli(matrix: Floats) -> list[tuple[float, Floats | None]]:
    """Eigenvalue moduli from the largest down, each with its gradient if it has one.

    A complex pair moves as one, and is listed once.
    """
    values, right = np.linalg.eig(matrix)
    left = np.linalg.pinv(right)
    kept = [k for k in np.argsort(-np.abs(values)) if values[k].imag > -_SAME_MODULUS]
    sizes = np.abs(values[kept])
    found: list[tuple[float, Floats | None]] = []
    for k, size in zip(kept, sizes, strict=True):
        alone = np.count_nonzero(np.abs(sizes - size) < _SAME_MODULUS) == 1
        gradient = None
        if alone and size > _SAME_MODULUS and abs(left[k] @ right[:, k] - 1) < 1e-6:
            gradient = (values[k].conjugate() / size * np.outer(left[k], right[:, k])).real
        found.append((float(size), gradient))
    return found


def absolute_determinant(matrix: Floats) -> Floats | None:
    """The gradient of |det|, which has none at a singular matrix."""
    if np.linalg.matrix_rank(matrix, tol=1e-12) < len(matrix):
        return None
    gradient: Floats = abs(np.linalg.det(matrix)) * np.linalg.inv(matrix).T
    return gradient
