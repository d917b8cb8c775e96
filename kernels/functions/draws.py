"""Random numbers in bulk. Each fixed block has its own generator, whichever thread fills it."""

import numpy as np

from gmrfbench.kernels.arrays import Floats, Ints
from gmrfbench.kernels.runtime import threads
from gmrfbench.kernels.runtime.jit import kernel, native

_BAND, _BANDS_PER_TASK = 4096, 16


def unit_square(count: int, rng: np.random.Generator, side: float) -> Floats:
    """Draw uniform points in a square, band by band, so that neighbours are near in memory."""
    bands = 1 + count // _BAND
    ends = np.cumsum([0, *rng.multinomial(count, np.full(bands, 1 / bands))])
    points, streams = np.empty((count, 2)), rng.spawn(-(-bands // _BANDS_PER_TASK))

    def fill(first: int, last: int) -> None:
        _fill_bands(points, ends, first, last, side, streams[first // _BANDS_PER_TASK])

    threads.blocks(fill, bands, _BANDS_PER_TASK)
    return points


def normals(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draw standard normal numbers."""
    values = np.empty(shape)
    flat = values.reshape(-1)
    streams = rng.spawn(1 + flat.size // threads.BLOCK)
    threads.blocks(lambda a, b: _fill_normal(flat[a:b], streams[a // threads.BLOCK]), flat.size)
    return values


@kernel
def _fill_bands(
    points: Floats, ends: Ints, first: int, last: int, side: float, rng: np.random.Generator
) -> None:
    height = side / (len(ends) - 1)
    for band in range(first, last):
        for i in range(ends[band], ends[band + 1]):
            points[i, 0] = side * rng.random()
            points[i, 1] = band * height + height * rng.random()


@kernel
def _fill_normal(values: Floats, rng: np.random.Generator) -> None:
    for i in range(len(values)):
        values[i] = rng.standard_normal()


@native
def shuffles(values: Floats, seeds: Ints, rows: Floats) -> None:
    """Fill each row with the values in a random order, by Fisher and Yates's inside-out shuffle.

    A row's numbers come from the SplitMix64 sequence of its own seed, which costs no call.
    """
    for row in range(len(rows)):
        out, state = rows[row], np.uint64(seeds[row])
        for i in range(len(values)):
            state += np.uint64(0x9E3779B97F4A7C15)
            bits = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            # 39 random bits times an index of 25 bits at most: the top 25 are uniform below it.
            j = (bits >> np.uint64(25)) * np.uint64(i + 1) >> np.uint64(39)
            out[i] = out[j]
            out[j] = values[i]
