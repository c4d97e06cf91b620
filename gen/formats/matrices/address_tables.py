"""DVB's tables of parity addresses: a line for each group of message bits."""

import logging

from ...algebra.quasi_cyclic import from_addresses
from ...algebra.sparse_matrix import SparseMatrix
from ...codes.linear import MAX_LENGTH
from ...common.errors import InputError
from .cells import MatrixFile
from .entry_lists import require_ones
from .index_lists import Lists, lists_in

GROUP = 360

_LEAST_COUNTED_LINES = 3  # fewer may start with their counts by chance
_LEAST_TELLING_ADDRESSES = 24

_log = logging.getLogger(__name__)


def looks_like_table(found: MatrixFile) -> bool:
    """Whether these are addresses: none twice on a line, and some far beyond any shift."""
    try:
        lines = [[value for value in values if value] for _, values in lists_in(found)]
    except InputError:
        return False
    values = [value for line in lines for value in line]
    different = all(len(set(line)) == len(line) for line in lines)
    return different and min(values, default=0) > 0 and 2 * GROUP < max(values) < MAX_LENGTH


def to_matrix(found: MatrixFile, length: int, group: int) -> SparseMatrix:
    """H for words of `length` bits: the message, and then the checks."""
    if length % group:
        raise InputError(
            f"--address-table {length} is no multiple of a group's {group} bits; --lift gives "
            "another size of group"
        )
    lines = _without_counts(lists_in(found))
    dimension = len(lines) * group
    checks = length - dimension
    if checks < 1:
        raise InputError(
            f"{len(lines):,} lines of {group} bits are a message of {dimension:,}, which leaves "
            f"no checks in --address-table {length}"
        )
    table = [_addresses(place, values, checks) for place, values in lines]
    count = sum(map(len, table))
    require_ones(count * group + 2 * checks - 1)
    _log.info(
        "The table has %d groups of %d bits: a [%d,%d] code.", len(table), group, length, dimension
    )
    if count >= _LEAST_TELLING_ADDRESSES and 2 * max(map(max, table)) < checks:
        _log.warning("No address is in the last half of the checks; is the word shorter?")
    return from_addresses(table, length, group)


def _without_counts(lines: Lists) -> Lists:
    """The lines without a leading count of addresses, as C tables have, and its padding."""
    counted = all(
        values and 0 < values[0] < len(values) and set(values[values[0] + 1 :]) <= {0, -1}
        for _, values in lines
    )
    if not counted:
        return lines
    if len(lines) < _LEAST_COUNTED_LINES:
        _log.warning("Each line could start with its count, but that is taken as an address.")
        return lines
    _log.warning("The first number of each line is taken as its count, not as an address.")
    return [(place, values[1 : values[0] + 1]) for place, values in lines]


def _addresses(place: str, values: list[int], checks: int) -> list[int]:
    """One line's addresses, checked and without padding."""
    addresses = [value for value in values if value != -1]
    if not addresses:
        raise InputError(f"{place} has no address")
    seen: set[int] = set()
    for address in addresses:
        if not 0 <= address < checks:
            raise InputError(
                f"{place}: {address} is no address from 0 to {checks - 1}; check the length of a "
                "word, and that each group has one line"
            )
        if address in seen:
            hint = "; 0 is an address, so pad with -1" if address == 0 else ""
            raise InputError(f"{place} lists {address} twice{hint}")
        seen.add(address)
    return addresses
