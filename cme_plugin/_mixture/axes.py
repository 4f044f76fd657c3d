"""Real values along their principal axes. Nothing here is compiled."""

import math

import numpy as np

from cme_plugin._base.arrays import Floats
from cme_plugin._mixture import constants


def whitened(points: Floats) -> Floats:
    """Points along their principal axes, each divided by sqrt(its variance + noise).

    n points bear about sqrt(n) axes. The noise is the variance of the first axis that is left out,
    or 0 if none is. So an axis counts by how far it stands out from those that were not kept.
    """
    centred = points - points.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(points))
    above_rounding = variances > max(1e-9 * variances[-1], 1e-24)
    most = min(constants.MOST_AXES, math.isqrt(len(points)) + 1)
    kept = np.flatnonzero(above_rounding)[::-1][:most]
    noise = np.delete(variances, kept).max(initial=0)
    return np.asarray(centred @ (axes[:, kept] / np.sqrt(variances[kept] + noise)))
