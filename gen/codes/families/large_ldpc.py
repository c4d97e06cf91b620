"""The LDPC codes of 5G NR, of DVB-S2, and of CCSDS telemetry (C2 and AR4JA).

Their numbers are in `tables/`, where each file names its sources.
"""

from functools import cache
from importlib.resources import files

from ...algebra.bits import unpack_rows
from ...algebra.quasi_cyclic import Circulant, QuasiCyclic, from_addresses
from ...common.errors import InputError, require_range
from ..linear import LinearCode
from ..sparse_code import SparseCode, code_from_checks

_NR_TITLE = "5G NR LDPC code"
_DVB_TITLE = "DVB-S2 LDPC code"
_C2_TITLE = "CCSDS C2 LDPC code"
_AR4JA_TITLE = "CCSDS AR4JA LDPC code"
LARGE_TITLES = (_NR_TITLE, _DVB_TITLE, _C2_TITLE, _AR4JA_TITLE)

# Each Z is one of eight numbers times a power of two, and takes that number's set of shifts.
NR_SETS = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
_NR_BLOCKS = {1: (22, 46), 2: (10, 42)}  # of the message and of parity, by base graph
_NR_CORE_ROWS = 4  # they determine their parity only together
DVB_S2_LENGTHS = 64800, 16200
DVB_S2_RATES = "1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"
_DVB_GROUP = 360
_C2_SIZE, _C2_FILL, _C2_PAD = 511, 18, 2
AR4JA_DIMENSIONS = 1024, 4096, 16384
AR4JA_MESSAGE_BLOCKS = {"1/2": 2, "2/3": 4, "4/5": 8}


def nr_ldpc(
    base_graph: int, size: int, *, message_length: int | None = None, length: int | None = None
) -> LinearCode:
    """The 5G code of this base graph and lifting size Z.

    Fillers follow the `message_length` bits of a message. `length` bits are sent, from the start
    of the circular buffer. Both default to the most. H lacks the rows whose parity is never sent.
    """
    if base_graph not in _NR_BLOCKS:
        raise InputError(f"a 5G LDPC code has bg=1 or 2; not bg={base_graph}")
    if size not in NR_SETS:
        below = [each for each in sorted(NR_SETS) if each < size][-1:]
        above = [each for each in sorted(NR_SETS) if each > size][:1]
        raise InputError(
            f"a 5G LDPC code has z up to 384 that is 2, 3, 5, 7, 9, 11, 13 or 15 times a power of "
            f"two; not z={size}. Try {' or '.join(f'z={each}' for each in below + above)}"
        )
    message_blocks, most_rows = _NR_BLOCKS[base_graph]
    dimension = message_blocks * size
    k = dimension if message_length is None else message_length
    require_range(f"k, with bg={base_graph} and z={size},", k, 1, dimension)
    skipped = min(k, 2 * size)
    buffer = k - skipped + most_rows * size
    n = buffer if length is None else length
    if n > buffer:
        raise InputError(
            f"n={n} is more than the {buffer} bits of the circular buffer, and no bit is sent twice"
        )
    too_few = InputError(f"n={n} is too few: the bits sent would not determine a message of k={k}")
    if n < k:
        raise too_few
    parity_sent = n - (k - skipped)
    rows = max(_NR_CORE_ROWS, -(-parity_sent // size))
    layers: list[list[Circulant]] = [[] for _ in range(rows)]
    for row, column, *shifts in _numbers("nr", str(base_graph)):
        if row < rows:
            layers[row].append((column, shifts[NR_SETS[size]] % size))
    code = _lifted(size, message_blocks + rows, layers, _NR_TITLE)
    unsent = [*range(skipped), *range(dimension + parity_sent, code.length)]
    try:
        return code.with_wire(fill=range(k, dimension), unsent=unsent)
    except InputError:
        raise too_few from None


def dvb_s2_ldpc(length: int, rate: str) -> LinearCode:
    """The DVB-S2 code of this length. `rate` is the standard's name for it, such as "3/4"."""
    names = [name.split() for name in _sections("dvb_s2")]
    if not (rates := [each for bits, each in names if bits == str(length)]):
        raise InputError(f"a DVB-S2 LDPC code has n=64800 or 16200; not n={length}")
    if rate not in rates:
        raise InputError(
            f"a DVB-S2 LDPC code with n={length} has rate={', '.join(rates[:-1])} or {rates[-1]}; "
            f"not rate={rate}"
        )
    checks = from_addresses(_numbers("dvb_s2", f"{length} {rate}"), length, _DVB_GROUP)
    return SparseCode(checks, _DVB_TITLE)


def ccsds_c2() -> LinearCode:
    """The (8160,7136) code. Bare, it is the (8176,7154) subcode that the standard encodes."""
    layers = tuple(
        tuple(sorted((index // 2, shift) for index, shift in enumerate(shifts)))
        for shifts in _numbers("c2", "H")
    )
    circulants = [int(line, 16) for (line,) in _sections("c2")["generator"]]
    rows = unpack_rows(circulants, _C2_SIZE)[:, ::-1].reshape(-1, len(layers) * _C2_SIZE)
    blocks = QuasiCyclic(_C2_SIZE, len(rows) + len(layers), layers)
    code = SparseCode(blocks, _C2_TITLE, first_parity_rows=rows)
    return code.with_wire(fill=range(_C2_FILL), pad=_C2_PAD)


def ccsds_ar4ja(dimension: int, rate: str) -> LinearCode:
    """The AR4JA code with this k and rate. Its last M bits are in H, but are not sent."""
    if dimension not in AR4JA_DIMENSIONS or rate not in AR4JA_MESSAGE_BLOCKS:
        raise InputError(
            "a CCSDS AR4JA code has k=1024, 4096 or 16384, and rate=1/2, 2/3 or 4/5; "
            f"not k={dimension},rate={rate}"
        )
    block = dimension // AR4JA_MESSAGE_BLOCKS[rate]
    protograph = _sections("ar4ja")["protograph"]
    columns = AR4JA_MESSAGE_BLOCKS[rate] + len(protograph)
    # A permutation takes each quarter of a block to another, and rotates it. The first is 0.
    (theta,) = ([0, *row] for row in _numbers("ar4ja", "theta"))
    phi = [[0, *row] for row in _numbers("ar4ja", f"phi {block}")]
    layers = [
        [
            (4 * column + (theta[permutation] + quarter) % 4, phi[quarter][permutation])
            for column, summed in enumerate(row[-columns:])
            if summed != "-"
            for permutation in map(int, summed.split("+"))
        ]
        for row in protograph
        for quarter in range(4)
    ]
    code = _lifted(block // 4, 4 * columns, layers, _AR4JA_TITLE)
    return code.with_wire(unsent=range(code.length - block, code.length))


def _lifted(size: int, columns: int, layers: list[list[Circulant]], title: str) -> LinearCode:
    blocks = QuasiCyclic(size, columns, tuple(map(tuple, layers)))
    return code_from_checks(blocks.expanded()).titled(title)


@cache
def _sections(table: str) -> dict[str, list[list[str]]]:
    """The words of each line of a table, by the name in brackets above it."""
    sections: dict[str, list[list[str]]] = {}
    for part in (files(__package__) / "tables" / f"{table}.txt").read_text().split("\n[")[1:]:
        name, _, lines = part.partition("]")
        sections[name] = [line.split() for line in lines.strip().splitlines()]
    return sections


def _numbers(table: str, section: str) -> list[list[int]]:
    return [list(map(int, line)) for line in _sections(table)[section]]
