"""Draws snapshots of a field piece by piece, in little more memory than the result takes."""

import copy
from collections.abc import Iterator

import numpy as np

from gmrfbench.contracts import Floats, Param, Unsupported
from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.progress import working
from gmrfbench.field.solver import Solver
from gmrfbench.kernels.functions import draws
from gmrfbench.kernels.runtime import threads

MAX_READINGS = 1_000_000_000

_SNAPSHOTS = Param(default=1, low=1, integer=True)
_PIECE = 1 << 21  # numbers
_TILE = 384  # rows; BLAS rounds whole tiles of a product alike, wherever a piece begins
_SOLVED_TOGETHER = 32  # rows, which a piece holds if that takes no more than _LARGEST_PIECE
_LARGEST_PIECE = 1 << 25
_PIECES_IN_MEMORY = 6  # with a solver's own copies
_ALWAYS_FITS = 1 << 26  # bytes; for less, asking the system would take longer than drawing
_MESH_RUN = 1 << 24  # draws. It decides which numbers a seed gives on a mesh, so it must stay


def snapshot_count(argument: str, count: object, n: int) -> int:
    """Check a number of snapshots of n sensors, against the limit and the free memory."""
    snapshots = _SNAPSHOTS.whole(named(argument), count)
    size = f"{snapshots:,} snapshots times {n:,} sensors"
    if snapshots * n > MAX_READINGS:
        raise Unsupported(
            f"{size} are over the limit of {MAX_READINGS:,} readings; "
            f"{named(argument)} must be at most {MAX_READINGS // n:,}"
        )
    needed = 8 * n * (snapshots + _PIECES_IN_MEMORY * min(snapshots, _rows_in_piece(n)))
    if needed > _ALWAYS_FITS:
        from gmrfbench.contracts.memory import available_bytes

        if needed > (free := available_bytes()):
            raise Unsupported(
                f"{size} need {needed / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB is free; "
                f"lower {named(argument)}, and draw the rest with other seeds"
            )
    return snapshots


def draw_field(algebra: Solver, count: int, sd: float, rng: np.random.Generator) -> Floats:
    """Return samples of a field, times sd, in shape (count, n)."""
    readings = np.empty((0, algebra.n))
    for start, piece in _pieces(algebra, count, sd, rng):
        if len(piece) == count:
            readings = piece
            continue
        if start == 0:
            readings = np.empty((count, algebra.n))
        readings[start : start + len(piece)] = piece
    return readings


def add_field(readings: Floats, algebra: Solver, sd: float, rng: np.random.Generator) -> None:
    """Add a sample of a field, times sd, to each row."""
    for start, piece in _pieces(algebra, len(readings), sd, rng):
        readings[start : start + len(piece)] += piece


def add_noise(readings: Floats, sd: Floats | float, rng: np.random.Generator) -> None:
    """Add independent noise to each row."""
    count, n = readings.shape
    with working("snapshots of noise", count) as task:
        for noise in _normal_rows(count, n, rng):
            noise *= sd
            readings[task.done : task.done + len(noise)] += noise
            task.done += len(noise)


def _pieces(
    algebra: Solver, count: int, sd: float, rng: np.random.Generator
) -> Iterator[tuple[int, Floats]]:
    """Yield samples a few rows at a time, after the number of the first row."""
    with working("snapshots", count) as task:
        colour = algebra.colouring()
        for white in _field_draws(algebra, count, rng):
            piece = colour(white)
            piece *= sd
            yield task.done, piece
            task.done += len(piece)


def _field_draws(algebra: Solver, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    run = max(1, max(_MESH_RUN, 2 * count * algebra.n) // algebra.draws)
    for start in range(0, count, run):
        yield from _normal_rows(min(run, count - start), algebra.draws, rng)


def _rows_in_piece(width: int) -> int:
    if width * _TILE <= _LARGEST_PIECE // 8:
        return _TILE * max(1, _PIECE // (width * _TILE))
    return max(1, min(_SOLVED_TOGETHER, _LARGEST_PIECE // width))


def _normal_rows(count: int, width: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield the rows of `draws.normals((count, width), rng)`, a piece at a time.

    That gives each block of numbers the generator's next child. So a piece is drawn from a copy of
    the generator, which is moved on by the blocks that the piece has used up.
    """
    rows, spent = _rows_in_piece(width), 0
    if count <= rows:
        yield draws.normals((count, width), rng)
        return
    for start in range(0, count, rows):
        stop = min(start + rows, count)
        skipped = start * width - spent * threads.BLOCK
        numbers = draws.normals((skipped + (stop - start) * width,), copy.deepcopy(rng))
        spent += len(rng.spawn(len(numbers) // threads.BLOCK))
        yield numbers[skipped:].reshape(-1, width)
    rng.spawn(1)
