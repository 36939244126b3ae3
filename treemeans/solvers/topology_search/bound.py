"""A lower bound on the objective over all lengths for one topology. docs/mathematics.md has the proof."""

import numpy as np

from treemeans.arrays import rows_error, weighted_rows, weighted_sum
from treemeans.solvers.topology_search.fit import Fit
from treemeans.solvers.topology_search.lengths import Model
from treemeans.spaces.rounding import NOISE

# Smoothing of only a few rounding errors leaves the step below too ill-conditioned to solve. This many will do.
CLEAR_OF_ROUNDING = 1e4


def least_on_topology(fit: Fit) -> float:
    """No lengths for the splits of `fit`, down to its floors, have a smaller Σ wᵢ dᵢ^q than this."""
    smoothings = {fit.smoothing, max(fit.smoothing, CLEAR_OF_ROUNDING * fit.rounding * (fit.q < 2))}
    return max(_least(fit.smoothed(smoothing)) for smoothing in smoothings)


def _least(fit: Fit) -> float:
    """A bound that is true whatever the smoothing.

    When the lengths change by δ, each distance is at least the norm of the vector (gᵢ + Pᵢδ, cᵢ), where gᵢ is the
    gradient of d²/2 in the restriction and cᵢ² = dᵢ² − |gᵢ|². So any vector Uᵢ gives a linear function of δ that lies
    below dᵢ^q. The Uᵢ are chosen so that the slopes of those functions cancel.
    """
    survey, weights, q, unit = fit.survey, fit.weights, fit.q, fit.unit
    if not fit.value:
        return 0.0
    counted, own = weights > 0, survey.own_image
    rays = survey.gradients * counted[:, None] / unit
    # An error in cᵢ² would put its root into the bound, wherever a tree can be fitted exactly. So cᵢ must err low.
    shortest = np.maximum(np.sqrt(survey.squared) * (1 - NOISE / 2) - fit.rounding, 0) * counted / unit
    rests = np.sqrt(np.maximum(shortest**2 - np.einsum("ij,ij->i", rays * own, rays), 0))

    # The objective's own slopes nearly cancel. A Newton step for the norms above takes away what is left. That
    # matters beside a kink, where the direction of gᵢ is mostly rounding error.
    step = Model(fit, blocks=False).minimum(fit.free, np.zeros(len(survey.lengths))) / unit
    stretch = 1 + (q - 2) * (rays @ step) / fit.squares
    scale = q * counted * fit.squares ** (q / 2 - 1)
    along, across = scale[:, None] * (stretch[:, None] * rays + survey.merged(step)), scale * stretch * rests
    norms = np.sqrt(np.einsum("ij,ij->i", along * own, along) + across**2)
    if q == 1:
        # d ≥ U·(g, c) needs |U| ≤ 1.
        shrink = max(1.0, float(norms.max()))
        along, across, conjugate = along / shrink, across / shrink, 0.0
    else:
        # Young's inequality: d^q ≥ |U| d − (q − 1)(|U|/q)^(q/(q − 1)).
        with np.errstate(over="ignore"):
            conjugate = (q - 1) * weighted_sum(weights, (norms / q) ** (q / (q - 1)))
    here = weighted_sum(weights, np.einsum("ij,ij->i", along * own, rays) + across * rests) - conjugate

    # What slope remains acts over a box that holds every better tree. There the trees that see an edge, of weight W,
    # are within (f/W)^(1/q) in the power mean of both this tree and that. So the edge is within twice that of the
    # longest of its images here.
    slopes = weighted_rows(weights, along)
    error = rows_error(len(weights)) * weighted_rows(weights, np.abs(along))
    lengths, cover = survey.lengths / unit, np.einsum("i,ij->j", weights, survey.seen)
    longest = survey.merged(lengths)[counted].max(axis=0) + 2 * (fit.value / np.where(cover > 0, cover, 1)) ** (1 / q)
    fall = np.maximum(slopes + error, 0) @ fit.slack / unit
    fall += np.maximum(error - slopes, 0) @ np.maximum(longest - lengths, 0)
    least = max(0.0, here - float(fall) - q * NOISE * fit.value)
    return float(max(0.0, unit * least ** (1 / q) - fit.rounding) ** q)
