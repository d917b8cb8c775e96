"""Splits the sensors into the folds of a cross-validation: at random, or in compact blocks."""

import numpy as np

from gmrfbench.contracts import Floats, InputError, Ints, Layout
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.params import Param

FOLDS = Param(default=5, low=2, high=10_000, integer=True)  # each is a fit of its own

_DIRECTIONS = 32  # tried for each cut: enough for compact blocks, and still swayed by the seed


def assign_folds(layout: Layout, folds: int, blocks: bool, seed: int) -> Ints:
    """Return each sensor's fold. The folds' numbers of sites differ by at most one.

    Sensors at one site share a fold, or each would give the other away. Only the positions and
    the seed count, and not the order of the rows.
    """
    folds = FOLDS.whole(named("folds"), folds)
    first, site = layout.sites()
    if folds > len(first):
        raise InputError(
            f"{named('folds')} can be at most the number of sites, {len(first):,}, which leaves "
            f"out one at a time; not {folds:,}"
        )
    points, rng = layout.cartesian[first], np.random.default_rng(seed)
    in_order = np.lexsort(points.T)
    sizes = np.diff(np.arange(folds + 1) * len(first) // folds)
    lined_up = _in_blocks(points, in_order, sizes, rng) if blocks else rng.permutation(in_order)
    fold = np.empty(len(first), np.int64)
    fold[lined_up] = np.repeat(np.arange(folds), sizes)
    return fold[site]


def _in_blocks(points: Floats, sites: Ints, sizes: Ints, rng: np.random.Generator) -> Ints:
    """Order the sites so that runs of these sizes are compact, by cutting across the long way."""
    if len(sizes) == 1:
        return sites
    centred = points[sites] - points[sites].mean(axis=0)
    directions = rng.standard_normal((_DIRECTIONS, points.shape[1]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    scatter = np.einsum("ik,il->kl", centred, centred)
    longest = directions[np.einsum("dk,kl,dl->d", directions, scatter, directions).argmax()]
    along = sites[np.argsort(np.einsum("ik,k->i", centred, longest), kind="stable")]
    near, far = np.array_split(sizes, 2)
    cut = near.sum()
    return np.concatenate(
        [_in_blocks(points, along[:cut], near, rng), _in_blocks(points, along[cut:], far, rng)]
    )
