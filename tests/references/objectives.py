"""Convex, non-decreasing functions of the distances, as a user would write them."""

import numpy as np


def power(q, weights):
    weights = np.array(weights) / np.sum(weights)
    return lambda d: (weights @ d**q, q * weights * d ** (q - 1))


def farthest(radii=0.0):
    return lambda d: ((d - radii).max(), np.eye(len(d))[np.argmax(d - radii)])


def huber(cutoff):
    def f(d):
        slopes = np.minimum(d, cutoff)
        return slopes @ (d - slopes / 2), slopes

    return f


def hinge(radii):
    return lambda d: (np.maximum(d - radii, 0).sum(), 1.0 * (d > radii))


def largest(count):
    def f(d):
        slopes = np.bincount(np.argsort(-d)[:count], minlength=len(d))
        return slopes @ d, slopes

    return f


def in_cells(space, f, points):
    """The same function in the form of the paper: a value and a subgradient in a given cell."""

    def oracle(cell, x):
        here = cell.point(x)
        value, slopes = f(np.array([space.distance(here, point) for point in points]))
        return value, slopes @ np.array([cell.subgradient(here, point) for point in points])

    return oracle
