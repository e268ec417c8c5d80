"""A circuit's matrices, kept as their entries. Small ones are solved in dense batches, and large ones by SuperLU.

SciPy is slow to import, so only a large circuit waits for it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

SPARSE_FROM = 150  # unknowns
_NUMBERS_PER_CHUNK = 1_000_000


def solve_dense(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Each matrix for its own columns of right-hand sides. A singular one gives NaN."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        regular = np.isfinite(np.linalg.slogdet(matrices)[1])
        result = np.full(right.shape, np.nan, dtype=np.result_type(matrices, right))
        result[regular] = np.linalg.solve(matrices[regular], right[regular])
        return result


def solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`solve_dense`, with the rows equilibrated."""
    with np.errstate(all="ignore"):
        scale = 1 / np.abs(matrices).max(axis=-1, keepdims=True)
        return solve_dense(matrices * scale, right * scale)


def constant_matrix(stamps: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> Any:
    """The sum of (row, column, value) stamps, for use with `@`. Those outside the shape are ground's."""
    table = np.array(stamps, dtype=float).reshape(-1, 3)
    table = table[(table[:, :2] < shape).all(axis=1)]
    places = tuple(table[:, :2].astype(int).T)
    if shape[0] * shape[1] > SPARSE_FROM**2:
        from scipy import sparse

        return sparse.csr_array((table[:, 2], places), shape)
    matrix = np.zeros(shape)
    np.add.at(matrix, places, table[:, 2])
    return matrix


def chunks(count: int, numbers_each: int) -> list[slice]:
    """Runs of points that are long enough for NumPy, and take little memory."""
    size = max(_NUMBERS_PER_CHUNK // numbers_each, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


class Layout:
    """Where a square matrix has entries, row by row, with all its diagonal. `entries` has a row for each matrix."""

    def __init__(self, size: int, rows: np.ndarray, columns: np.ndarray) -> None:
        each = np.arange(size)
        self.size, self._keys = size, np.unique(np.concatenate([rows * size + columns, each * (size + 1)]))
        self.rows, self.columns = np.divmod(self._keys, size)
        self.count, self.diagonal = len(self._keys), self.find(each, each)
        self._row_starts = np.searchsorted(self.rows, each)
        self.is_sparse = size >= SPARSE_FROM and self.count < size**2 / 8
        self.footprint = 4 * self.count if self.is_sparse else size**2  # numbers in use while one is solved

    def find(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, rows * self.size + columns)

    def dense(self, entries: np.ndarray) -> np.ndarray:
        matrices = np.zeros((len(entries), self.size**2), dtype=entries.dtype)
        matrices[:, self._keys] = entries
        return matrices.reshape(-1, self.size, self.size)

    def times(self, entries: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(entries * x[:, self.columns], self._row_starts, axis=1)

    def solve(self, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Solves each system with its rows equilibrated. A singular one gives NaN."""
        with np.errstate(all="ignore"):
            entries, scale = self._equilibrated(entries)
            right = right * scale
            if not self.is_sparse:
                return solve_dense(self.dense(entries), right[..., None])[..., 0]
        result = np.full(right.shape, np.nan, dtype=np.result_type(entries, right))
        for x, matrix, side in zip(result, entries, right, strict=True):
            if factors := self._factors(matrix):
                x[:] = factors.solve(side)
        return result

    def signs(self, entries: np.ndarray) -> np.ndarray:
        """Of the determinants."""
        with np.errstate(all="ignore"):
            if not self.is_sparse:
                return np.linalg.slogdet(self.dense(entries))[0]
            return np.array([_sign(self._factors(matrix)) for matrix in self._equilibrated(entries)[0]])

    def _equilibrated(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scale = 1 / np.maximum.reduceat(np.abs(entries), self._row_starts, axis=1)
        return entries * scale[:, self.rows], scale

    @cached_property
    def _by_column(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        order = np.argsort(self.columns, kind="stable")
        starts = np.searchsorted(self.columns[order], np.arange(self.size + 1))
        return order, self.rows[order].astype(np.intc), starts.astype(np.intc)

    def _factors(self, matrix: np.ndarray) -> Any:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        if not np.isfinite(matrix).all():
            return None
        order, rows, starts = self._by_column
        try:
            return splu(sparse.csc_array((matrix[order], rows, starts), (self.size, self.size)))
        except RuntimeError:
            return None


def rearranged(size: int, rows: np.ndarray, columns: np.ndarray) -> tuple[Layout, Callable[[np.ndarray], np.ndarray]]:
    """The layout of some distinct places, and a function from values at those places to its entries."""
    layout = Layout(size, rows, columns)
    places = layout.find(rows, columns)

    def arrange(values: np.ndarray) -> np.ndarray:
        entries = np.zeros((len(values), layout.count), dtype=values.dtype)
        entries[:, places] = values
        return entries

    return layout, arrange


def _sign(factors: Any) -> float:
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    if factors is None:
        return 0.0
    size = factors.shape[0]
    moves = sparse.csr_array((np.ones(size), (factors.perm_r, factors.perm_c)), (size, size))
    swaps = size - connected_components(moves, directed=False)[0]  # a cycle of k rows takes k - 1
    return float((-1) ** swaps * np.prod(np.sign(factors.U.diagonal())))
