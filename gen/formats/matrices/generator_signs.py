"""Signs that a matrix which is being read as H is really G."""

import logging
import re

from ...algebra.sparse_matrix import SparseMatrix

_GENERATOR_WORD = re.compile(r"g(en(erator)?)?(mat(rix)?)?|gen(erator)?\d+")
_CHECK_WORD = re.compile(r"h(mat(rix)?)?|pcm|parity|check")
_ITU_NAME = re.compile(r"(?<![a-z\d])g[._-]?(hn|[79]\d\d\d?)(?![a-z\d])")  # such as G.709
_LEAST_ROWS = 16  # textbooks write a small H with its identity first
_DENSE = 4  # entries for each one, at the most

_log = logging.getLogger(__name__)


def warn_if_generator(file_name: str, alist: SparseMatrix | None) -> None:
    """Warns if a file's name says G, or if its alist has the look of an LDPC code's G."""
    words = re.split(r"[^a-z\d]+", _ITU_NAME.sub("", file_name.lower()))
    if any(map(_CHECK_WORD.fullmatch, words)):
        return
    if any(map(_GENERATOR_WORD.fullmatch, words)):
        sign = f"The name {file_name} suggests a generator matrix"
    elif alist and _is_identity_then_dense(alist):
        sign = "The alist holds an identity and then a dense block, as a generator matrix does"
    else:
        return
    _log.warning("%s, but it is taken as H. If it is G, give --generator.", sign)


def _is_identity_then_dense(matrix: SparseMatrix) -> bool:
    height = len(matrix.rows)
    if not _LEAST_ROWS <= height < matrix.width:
        return False
    if any(column != [index] for index, column in enumerate(matrix.columns[:height])):
        return False
    return _DENSE * sum(map(len, matrix.columns[height:])) >= height * (matrix.width - height)
