"""Score matrices: NumPy files, and their fit to the width that a graph expects."""

import functools
import io
import math
import mmap
import os
import threading
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike, NDArray

from wfst.arrays import Float32
from wfst.errors import InputError, StrPath
from wfst.files.text import open_binary

NPY_MAGIC = b"\x93NUMPY"
NPZ_MAGIC = b"PK\3\4"

_NPY_HEADER_BYTES = 1 << 14
_SAVE_FLOATS = "save one array of floats, frames by columns, with numpy.save"
_MOST_IN_BATCH = 100_000

_npz_lock = threading.Lock()
_header_lock = threading.Lock()  # NumPy parses with `ast`, which some Pythons cannot do in two threads.


def parse_npy(data: bytes | mmap.mmap, source: StrPath) -> NDArray[Any]:
    """The array of numbers in the bytes of a .npy file, not copied. Pickled objects are refused."""
    header = io.BytesIO(data[:_NPY_HEADER_BYTES])
    shape, by_column, dtype = _read_header(header, source)
    _check_type(dtype, source)
    try:
        values = np.frombuffer(data, dtype, math.prod(shape), header.tell())
        return values.reshape(shape, order="F" if by_column else "C")
    except (ValueError, OverflowError):
        raise _damaged(source) from None


def list_arrays(path: StrPath) -> list[tuple[str | None, int | None]]:
    """Each utterance in a .npy or .npz file: its name in the .npz, and its place in a batch."""
    if not os.path.isfile(path):  # Loading it will say why, or read the pipe.
        return [(None, None)]
    with open_binary(path) as file:
        if file.read(len(NPZ_MAGIC)) != NPZ_MAGIC:
            file.seek(0)
            return [(None, item) for item in _items(file)]
    found: list[tuple[str | None, int | None]] = []
    with _zip_faults(path), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    found += [(name.removesuffix(".npy"), item) for item in _items(member)]
    if not found:
        raise InputError(path, "it holds no NumPy arrays", "save matrices by id with numpy.savez")
    return found


def read_npz(path: StrPath, identity: Hashable, name: str | None, source: StrPath) -> NDArray[Any]:
    """One array of a .npz file. Without a name, there must be only one."""
    with _zip_faults(source), _npz_lock:
        archive = _open_npz(os.fspath(path), identity)
        if name is None and len(names := archive.namelist()) != 1:
            raise InputError(source, f"it holds {len(names)} entries", "give it to `transcribe_all`")
        data = archive.read(names[0] if name is None else f"{name}.npy")
    return parse_npy(data, source)


def batch_item(batch: NDArray[Any], item: int, source: StrPath) -> NDArray[Any]:
    """One utterance of a batch, without the frames of one value that pad it to the longest."""
    if batch.ndim != 3 or item >= len(batch):
        raise InputError(source, "the file has changed since it was listed", "try again")
    scores: NDArray[Any] = batch[item]
    real = np.flatnonzero((scores != scores[:, :1]).any(axis=1))
    return scores[: real[-1] + 1 if len(real) else 0]


@functools.lru_cache(2)
def _open_npz(path: str, identity: Hashable) -> zipfile.ZipFile:
    """Kept open, because opening reads the list of all its arrays."""
    return zipfile.ZipFile(path)


@contextmanager
def _zip_faults(source: StrPath) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError):
        raise InputError(source, "the .npz file is cut short or damaged", "copy or write it again") from None


def _items(file: IO[bytes]) -> Sequence[int | None]:
    """The places in a batch, or just None. More utterances than frames would be a guess at the axes."""
    try:
        shape = _read_header(io.BytesIO(file.read(_NPY_HEADER_BYTES)), "")[0]
    except InputError:  # It fails when it is loaded, and so loses no other file.
        return [None]
    return range(shape[0]) if len(shape) == 3 and 1 < shape[0] < min(shape[1], _MOST_IN_BATCH) else [None]


def _read_header(header: IO[bytes], source: StrPath) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        read = npy.read_array_header_1_0 if npy.read_magic(header)[0] == 1 else npy.read_array_header_2_0
        with _header_lock, warnings.catch_warnings(action="ignore"):
            shape, by_column, dtype = read(header)
    except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError):
        raise _damaged(source) from None
    if min(shape, default=0) < 0:
        raise _damaged(source)
    return shape, by_column, dtype


def _damaged(source: StrPath) -> InputError:
    return InputError(source, "the .npy file is cut short or damaged", "copy or write it again")


def _check_type(dtype: np.dtype[Any], source: StrPath) -> None:
    if dtype.kind not in "fiu":
        raise InputError(source, f"the array holds {dtype.name}, not floats or integers", _SAVE_FLOATS)


def write_npy(path: StrPath, blocks: Iterable[Float32], width: int) -> int:
    """Write a matrix that arrives in blocks of frames, and return how many frames it had."""
    frames = 0
    with open(path, "wb") as file:
        # NumPy pads a header so that its first axis can grow in place.
        npy.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": (0, width)})
        for block in blocks:
            file.write(np.ascontiguousarray(block, "<f4").data)
            frames += len(block)
        file.seek(0)
        npy.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": (frames, width)})
    return frames


def fit_scores(matrix: ArrayLike, width: int, source: StrPath = "scores", first_frame: int = 0) -> Float32:
    """Return float32 log-likelihoods, frames by `width` columns. A width of 0 accepts any.

    A batch axis of one is dropped, and probabilities become logarithms. A matrix is turned only if its values
    show that the columns are the frames. Minus infinity is a score like any other.
    """
    scores = np.asarray(matrix)
    _check_type(scores.dtype, source)
    if scores.dtype.kind != "f" and scores.size and scores.size == max(scores.shape, default=1):
        cause = "this is one row of whole numbers, such as token ids"
        raise InputError(source, cause, "give the model's scores, frames by columns, before any argmax")
    scores = _frames_by_columns(scores, width, source)
    with np.errstate(over="ignore", invalid="ignore"):
        scores = np.ascontiguousarray(scores, np.float32)
    if scores.size == 0:
        return scores
    if -np.inf < scores[:, 0].min() < -1 and scores.max() < np.inf:  # Sound logarithms, told quickly.
        return scores
    best = scores.max(axis=1)
    if len(faults := np.flatnonzero(~np.isfinite(best))):
        value = best[faults[0]]
        found = "NaN" if np.isnan(value) else "plus infinity" if value > 0 else "nothing but minus infinity"
        raise InputError(
            source, f"frame {first_frame + faults[0]} holds {found}", "check the model that wrote the scores"
        )
    if best.min() > 0 and best.max() <= 1.001 and _are_probabilities(scores):
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(scores))
    return scores


def _frames_by_columns(scores: NDArray[Any], width: int, source: StrPath) -> NDArray[Any]:
    shape = " by ".join(map(str, scores.shape)) or "one number"
    if scores.ndim == 3 and 1 in scores.shape[:2]:
        scores = scores.squeeze(scores.shape.index(1))
    if scores.ndim in (1, 2) and len(scores) == 0:
        return scores.reshape(0, width or scores.shape[-1])
    if scores.ndim != 2 or scores.size == 0:
        remedy = "give one utterance, as frames by columns"
        if scores.ndim == 3:
            remedy += ", or a file with a batch: fewer utterances than frames, and utterances first"
        raise InputError(source, f"the array is {shape}", remedy)
    is_square = scores.shape[0] == scores.shape[1]
    may_turn = scores.shape[0] == width > 1 and not _rows_sum_to_one(scores)
    if may_turn and (_rows_sum_to_one(scores.T) or (not is_square and _rows_are_frames(scores.T))):
        return scores.T
    if width in (0, scores.shape[1]):
        return scores
    remedy = "use the model or the tokens that the graph was built for"
    if may_turn:
        remedy += ". If the columns are the frames, transpose the matrix"
    raise InputError(source, f"the scores are {shape}, and the graph needs {width} columns", remedy)


def _rows_sum_to_one(scores: NDArray[Any]) -> bool:
    """As probabilities or as their logarithms."""
    rows = scores[:: 1 + len(scores) // 256].astype(np.float64)
    with np.errstate(all="ignore"):
        totals = (rows if rows.min() >= 0 else np.exp(rows)).sum(axis=1)
        return bool(np.abs(totals - 1).max() < 0.05)


def _rows_are_frames(scores: NDArray[Any]) -> bool:
    """Of a CTC model's logits, each frame has a winner, but many tokens never win. An HMM's scores change
    less from one frame to the next than from one state to another."""
    with np.errstate(all="ignore"):
        by_row, by_column = (scores.max(axis=axis).astype(np.float64).std() for axis in (1, 0))
        # Neighbouring columns may be states of one phone, so columns far apart are compared.
        corner = scores[:256].astype(np.float64)
        in_time = np.median(np.abs(np.diff(corner, axis=0))) if len(corner) > 1 else np.inf
        across = np.median(np.abs(corner - np.roll(corner, corner.shape[1] // 2, axis=1)))
        is_smooth = scores.shape[1] >= 100 and len(scores) < scores.shape[1] and in_time < across / 2
    return bool(min(scores.shape) >= 4 and (by_row < by_column / 4 or is_smooth))


def _are_probabilities(scores: Float32) -> bool:
    # The tolerance allows for float16, and for matrices compressed to a byte a value.
    return bool(scores.min() >= 0 and np.abs(scores.sum(axis=1) - 1).max() < 0.2)
