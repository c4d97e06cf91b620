"""A matrix file of any kind into a code."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...algebra.bits import unpack_rows
from ...algebra.field import GF2, MAX_ORDER, Field, Symbols
from ...algebra.sparse_matrix import MAX_SPARSE_LENGTH, SparseMatrix, require_dense_fits
from ...codes.analysis.soft_decoding import is_sparse
from ...codes.linear import MAX_LENGTH, LinearCode, ZeroCodeError
from ...codes.sparse_code import code_from_checks
from ...common.errors import InputError, require_range
from ...common.text import Lines, decode, numbered_lines, plain_characters
from . import (
    address_tables,
    base_matrices,
    cells,
    entry_lists,
    headed_lists,
    index_lists,
    literals,
    mat,
    npy,
    parity_block,
    shift_sets,
    tables,
)
from .cells import HEX_MASK, MatrixFile, Row
from .generator_signs import warn_if_generator

_ELLIPSIS = re.compile(r"\.\.\.|[\u22ee-\u22f1]|\\[lcvd]?dots")
_CONTINUATION = re.compile(r"[\d,;\[] ?\.\.\.\s*+$")  # MATLAB's, inside brackets
_GENERATOR_NAME = re.compile(r"(?i)g(en(erator)?)?([_\d]\w*|mat(rix)?|sys)?")
_TRANSPOSED_NAME = re.compile(r"(?i)[gh]_?t(r|rans|ransposed?)?")
_MOST_BYTES_READ_TWICE = 1 << 22

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reading:
    """What the user says about a file. The fields are keywords of `load_code`."""

    generator: bool = False
    field: Field | None = None
    lift: int | None = None
    columns: int | None = None
    parity_block: bool = False
    index_lists: str | None = None
    first_index: int | None = None
    address_table: int | None = None

    def __post_init__(self) -> None:
        if self.lift is not None:
            require_range("--lift", self.lift, 1, MAX_LENGTH)
        if self.index_lists not in (None, "rows", "columns"):
            raise InputError(f"--index-lists must be rows or columns, not {self.index_lists!r}")
        if self.first_index is not None:
            require_range("--first-index", self.first_index, 0, 1)
            if not self.index_lists:
                raise InputError("--first-index needs --index-lists")
        if self.index_lists and self.lift:
            raise InputError("--lift needs a table of shifts, so it excludes --index-lists")
        if self.address_table is not None:
            require_range("--address-table", self.address_table, 2, MAX_SPARSE_LENGTH)
            if self.generator or self.parity_block or self.index_lists:
                raise InputError(
                    "--address-table gives the whole of H, so it excludes --generator, "
                    "--parity-block and --index-lists"
                )

    @property
    def expects_lists(self) -> bool:
        """Whether the lines hold places, and so may differ in length."""
        return bool(self.index_lists or self.address_table)

    @property
    def wanted(self) -> str:
        """The usual name of the matrix in the file."""
        if self.parity_block:
            return "P" if self.generator else "A"
        return "G" if self.generator else "H"


def read_code(content: bytes, reading: Reading, file_name: str = "") -> LinearCode:
    """The code whose matrix is in a file of any format that is known."""
    try:
        found = _read_matrix(content, reading, file_name.lower())
        reading = replace(reading, generator=reading.generator or found.is_generator)
        field = _agreed_field(found, reading)
        _check_name(found.name or "", reading)
        matrix = _entries(found, field, reading)
    except InputError as error:
        if reading.expects_lists or not (hint := _lists_hint(content, reading)):
            raise
        raise type(error)(f"{error}. {hint}") from None
    alist = matrix if found.is_alist and isinstance(matrix, SparseMatrix) else None
    if alist and not reading.parity_block:
        matrix = alist = _lying_down(alist)
    if not (reading.generator or reading.parity_block or reading.address_table or found.name):
        warn_if_generator(file_name, alist)
    code = _as_code(matrix, field, reading, found.name)
    if reading.address_table:
        code = _with_checks_last(code)
    if found.unsent:
        if reading.parity_block:
            raise InputError("the file marks positions of a whole word, so it is no --parity-block")
        code = code.with_wire(unsent=found.unsent)
    if found.invert is None:
        return code
    if not isinstance(found.invert, list) or {*map(type, found.invert)} != {int}:
        raise InputError('"invert" must be a list with a symbol for each position')
    return code.with_wire(mask=field.array(found.invert, '"invert"'))


def _lying_down(alist: SparseMatrix) -> SparseMatrix:
    """An alist's matrix, transposed if only that gives a code: authors differ on what is first.

    A dense one stays as it is, since it may as well be a parity block.
    """
    height, width = len(alist.rows), alist.width
    if height <= width or not is_sparse(sum(map(len, alist.rows)), height * width):
        return alist
    if (transposed := alist.transposed()).rank() < width:
        return alist
    _log.warning(
        "The alist gives no code as %d rows of %d, so it is taken as %d rows of %d.",
        *(height, width, width, height),
    )
    return transposed


def _with_checks_last(code: LinearCode) -> LinearCode:
    """The code with its message first, though H may have unit columns among the message's."""
    if min(map(len, code.checks.columns[:-1])) > 1:
        return code
    return code.with_checks(range(code.dimension, code.length))


def _as_code(
    matrix: Symbols | SparseMatrix, field: Field, reading: Reading, name: str | None
) -> LinearCode:
    """The code that has this matrix as its H, its G, or the parity block of either."""
    if isinstance(matrix, SparseMatrix):
        _require_columns(matrix.width, reading)
        if field == GF2 and not (reading.generator or reading.parity_block):
            code = _from_checks(matrix, field)
            _check_rows(code, len(matrix.rows), reading)
            return code
        matrix = matrix.dense()
    entry_lists.require_shape(*matrix.shape)
    _require_columns(matrix.shape[1], reading)
    if reading.parity_block:
        return parity_block.code_from_block(matrix, field, generator=reading.generator)
    if reading.generator:
        code = LinearCode(generator=matrix, field=field)
    else:
        code = _from_checks(matrix, field)
    _check_rows(code, len(matrix), reading)
    parity_block.warn_if_block(code, name)
    return code


def _from_checks(matrix: Symbols | SparseMatrix, field: Field) -> LinearCode:
    try:
        return code_from_checks(matrix, field)
    except ZeroCodeError as error:
        raise ZeroCodeError(f"{error} {parity_block.HINT}") from None


def _lists_hint(content: bytes, reading: Reading) -> str | None:
    """The flag to give, if a file that was refused as a matrix looks like lists of places."""
    if reading.lift or len(content) > _MOST_BYTES_READ_TWICE:
        return None
    try:
        found = _read_matrix(content, replace(reading, index_lists="rows"), file_name="")
    except InputError:
        return None
    if index_lists.looks_like_lists(found, (reading.field or GF2).order):
        return (
            "If each line lists where the ones are, give --index-lists rows or --index-lists "
            "columns"
        )
    if address_tables.looks_like_table(found):
        return "If it is a DVB table of addresses, give --address-table N for words of N bits"
    return None


def _require_columns(width: int, reading: Reading) -> None:
    if reading.columns not in (None, width):
        raise InputError(f"--columns says {reading.columns}, but the matrix has {width}")


def _agreed_field(found: MatrixFile, reading: Reading) -> Field:
    """The field that the file or the user states. If both do, they must agree."""
    if found.order is None:
        return reading.field or GF2
    stated = Field(found.order, found.modulus)
    field = reading.field or stated
    if field.order != stated.order or (found.modulus and field != stated):
        raise InputError(f"the file says {stated!r}, but --field says {field!r}")
    return field


def _check_name(name: str, reading: Reading) -> None:
    """Refuses, or warns of, a matrix whose name in the file belies how it is being read."""
    if _TRANSPOSED_NAME.fullmatch(name):
        raise InputError(
            f"the file calls its matrix {name}, so it looks transposed; give {name[0]}"
        )
    if _GENERATOR_NAME.fullmatch(name) and not reading.generator:
        raise InputError(
            f"the file calls its matrix {name}; give --generator, or rename it if it is H"
        )
    if reading.parity_block and name in ("G", "H"):
        _log.warning("The file calls its matrix %s, but --parity-block adds an identity.", name)
    elif name == "H" and reading.generator:
        _log.warning("The file calls its matrix H, but --generator takes it as G.")


def _check_rows(code: LinearCode, rows: int, reading: Reading) -> None:
    """Refuses, or warns of, a matrix that looks transposed, or a G with dependent rows."""
    if rows > code.length:
        message = (
            f"{reading.wanted} has {rows} rows but {code.length} columns, so it looks transposed"
        )
        if reading.generator and not code.redundancy:
            raise InputError(f"{message}: G has a row for each message symbol. {parity_block.HINT}")
        _log.warning("%s. It is taken as it stands.", message)
    if reading.generator and rows > code.dimension:
        _log.warning(
            "G has %d rows of rank %d. Each row that depends on those above it is dropped.",
            rows,
            code.dimension,
        )


def _read_matrix(content: bytes, reading: Reading, file_name: str) -> MatrixFile:
    """What the file holds, from the reader of the format that it appears to have."""
    field = reading.field or GF2
    if content.startswith(npy.NPY_MAGIC):
        return npy.read_npy(content)
    if mat.is_mat(content):
        return mat.read_mat(content, reading.wanted, field)
    text = plain_characters(decode(content))
    may_be_shifts = field == GF2 and not reading.expects_lists
    if may_be_shifts and reading.lift:
        text = base_matrices.text_without_nans(text)
    if (value := literals.parse_json(text)) is not None:
        found = literals.read_json(value, reading.wanted)
        if may_be_shifts and found.order is None and isinstance(found.content, list):
            if sets := shift_sets.read_rows(found.content, reading.lift):
                return sets
            if reading.lift:
                base_matrices.warn_of_marks(numbered_lines(text))
        return found
    lines = numbered_lines(text)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return entry_lists.read_matrix_market(text.lstrip().partition("\n")[0], lines, field)
    order = reading.lift or field.order
    if headed := (
        headed_lists.read_octave(text, reading.wanted, field, order)
        or headed_lists.read_libldpc(lines, field)
    ):
        return headed
    _refuse_ellipses(lines, bracketed="[" in text)
    if file_name.endswith(".alist") or _is_alist(lines, reading):
        return entry_lists.read_alist(lines)
    if reading.expects_lists:
        return literals.read_bracketed(lines, MAX_SPARSE_LENGTH) or index_lists.read_lines(lines)
    is_named_qc = file_name.endswith(".qc")
    if may_be_shifts and (
        lifted := base_matrices.read_qc(lines, reading.lift, is_named_qc=is_named_qc)
        or shift_sets.read_lines(lines, reading.lift)
    ):
        return lifted
    if not reading.lift:
        return _read_pasted(lines, order) or tables.read_table(lines, order)
    lines = base_matrices.with_sums_joined(lines)
    if pasted := _read_pasted(lines, order):
        base_matrices.warn_of_marks(lines)
    return pasted or base_matrices.read_shifts(lines, reading.lift, is_named_qc=is_named_qc)


def _read_pasted(lines: Lines, order: int) -> MatrixFile | None:
    """The matrix in LaTeX or in a program's brackets, if the text is of those kinds."""
    text = "\n".join(line for _, line in lines)
    return literals.read_latex(text) or literals.read_bracketed(lines, order)


def _is_alist(lines: Lines, reading: Reading) -> bool:
    """Whether the lines are to be read as an alist.

    Index lists can start as an alist does, so when those are expected it must be one to its end.
    """
    if not entry_lists.looks_like_alist(lines):
        return False
    try:
        return not reading.expects_lists or bool(entry_lists.read_alist(lines))
    except InputError:
        return False


def _refuse_ellipses(lines: Lines, *, bracketed: bool) -> None:
    """Refuses a printout in which dots stand for entries that were left out."""
    for number, line in lines:
        if line.isascii() and "..." not in line and "dots" not in line:
            continue
        worded = re.search(r"[A-Za-z]{3}", line) and not re.search(r"[\[&]|dots", line)
        if not worded and _ELLIPSIS.search(_CONTINUATION.sub("", line) if bracketed else line):
            raise InputError(
                f'line {number}: the printout is cut short with "..."; save the whole matrix, '
                "as numpy.savetxt does"
            )


def _entries(found: MatrixFile, field: Field, reading: Reading) -> Symbols | SparseMatrix:
    """The matrix of symbols that the file's cells, masks, shifts or indices stand for."""
    content, size = found.content, reading.lift
    if isinstance(content, SparseMatrix):
        if reading.address_table:
            raise InputError("this format says where its ones are, so it is no --address-table")
        if size and not found.lift:
            raise InputError("--lift needs a table of shifts, and this file lists ones")
        if reading.index_lists:
            raise InputError("this format says where its ones are, so it needs no --index-lists")
        return content
    if reading.address_table:
        return address_tables.to_matrix(found, reading.address_table, size or address_tables.GROUP)
    if reading.index_lists:
        first = 1 if reading.first_index is None else reading.first_index
        by_rows = reading.index_lists == "rows"
        return index_lists.to_matrix(found, first, reading.columns, by_rows=by_rows)

    def convert(value: int) -> int:
        return base_matrices.shift(value, size) if size else cells.symbol(value, field)

    if not isinstance(content, list):
        array = base_matrices.array_without_nans(content) if size else content
        matrix = _convert_array(npy.whole_numbers(array), convert)
        return base_matrices.lift(matrix, size) if size else matrix
    for row in content:
        if not row.cells:
            raise InputError(f"{row.place} has no entries")
    if size:
        return base_matrices.lift_rows(content, size)
    if field == GF2 and all(HEX_MASK.fullmatch(" ".join(row.cells[:2])) for row in content):
        return _from_masks(content, reading.columns)
    rows = cells.split_digit_runs(content, field, grouped=found.grouped)
    return cells.rows_to_array(rows, lambda cell: convert(cells.whole_number(cell)))


def _convert_array(matrix: Symbols, convert: Callable[[int], int]) -> Symbols:
    """The array with each non-zero value converted. An error names the entry's place."""
    values = np.unique(matrix[matrix != 0]).tolist()
    converted = {0: 0}
    for value in values:
        try:
            converted[value] = convert(value)
        except InputError as error:
            row, column = np.argwhere(matrix == value)[0] + 1
            raise InputError(f"row {row}, entry {column}: {error}") from None
    table = np.zeros(2 * MAX_ORDER, np.int32)  # a negative value counts from the end
    table[list(converted)] = list(converted.values())
    return np.asarray(table[matrix])


def _from_masks(rows: list[Row], columns: int | None) -> Symbols:
    """The matrix with a hex mask for each row. Bit j is column j, as in `^(word & mask)`."""
    matches = [match for row in rows if (match := HEX_MASK.fullmatch(row.cells[0]))]
    widths = {int(match[1]) for match in matches if match[1]}
    width = widths.pop() if widths else columns
    if width is None or widths:
        raise InputError("hex masks need one width: give --columns N, or write each as in 72'h1f")
    entry_lists.require_shape(len(rows), width)
    require_dense_fits(len(rows), width, "the matrix")
    masks = [int(match[2].replace("_", ""), 16) for match in matches]
    for row, mask in zip(rows, masks, strict=True):
        if mask >> width:
            raise InputError(f"{row.place}: the mask has {mask.bit_length()} bits, not {width}")
    _log.info("The rows are hex masks: bit j is taken as position j.")
    return unpack_rows(masks, width)
