"""Colours for communities, and the same ones for the classes that match them."""

import colorsys

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, Matrix

GREY = (0.75, 0.75, 0.75)  # no class
_HUES = (210, 28, 125, 355, 275, 52, 183, 320, 85, 240)  # degrees; early ones are far apart
_SHADES = ((0.46, 0.72), (0.74, 0.75), (0.28, 0.6))  # lightness and saturation
PALETTE = np.array([colorsys.hls_to_rgb(hue / 360, *shade) for shade in _SHADES for hue in _HUES])


def colours_of(numbers: Ints) -> Floats:
    """Red, green and blue from 0 to 1. Past the palette's end, colours repeat."""
    return np.asarray(PALETTE[numbers % len(PALETTE)])


def as_hex(colour: Floats) -> str:
    """Such as "#2175ca"."""
    return "#" + bytes((255 * colour).astype(np.uint8)).hex()


def class_colour_numbers(shared: Matrix) -> Ints:
    """A colour number for each class, from a communities-by-classes count of shared nodes.

    Classes and the largest communities are paired so that they share as many nodes as possible.
    A class without a partner gets a colour that no community has, while there are any.
    """
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415  (slow to import)

    overlap = shared[: len(PALETTE)].toarray()
    communities, classes = linear_sum_assignment(overlap, maximize=True)
    share_nodes = overlap[communities, classes] > 0
    numbers = np.full(shared.shape[1], -1)
    numbers[classes[share_nodes]] = communities[share_nodes]

    all_colours = np.arange(len(PALETTE))
    spare_colours = np.setdiff1d(all_colours, numbers)
    is_in_use = np.isin(spare_colours, np.flatnonzero(overlap.any(axis=1)))
    spare_colours = np.concatenate([spare_colours[~is_in_use], spare_colours[is_in_use][::-1]])
    unpaired = numbers < 0
    supply = np.concatenate([spare_colours, all_colours])
    numbers[unpaired] = np.resize(supply, np.count_nonzero(unpaired))  # repeated as needed
    return numbers
