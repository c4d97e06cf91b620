"""A table of constants, in the form that synthesis infers as a ROM."""

from collections.abc import Mapping, Sequence

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.memory import Memory

from xorweave.common.errors import TooLargeError

from ..logic.dataflow import Shape, rom_cost
from .counters import index_bits

MAX_TABLE_BITS = 1 << 22
_MOST_FULL_PROGRAMS = 4  # a table for several codes may have so many times MAX_TABLE_BITS
_BLOCK_RAM_ROWS = 2048
_WIDEST_ROM = 4096  # Python refuses to print much longer numbers


class Table:
    """Named columns of numbers, side by side in a ROM. Equal columns are stored once.

    A table that holds the `programs` of several codes may be larger than another. So it is filled
    up only to whole block RAMs, and must not be read past those.
    """

    def __init__(self, name: str, columns: Mapping[str, Sequence[int]], programs: int = 1) -> None:
        self._name, self._is_shared = name, programs > 1
        self._columns = {title: tuple(map(int, values)) for title, values in columns.items()}
        self._depth = max(map(len, columns.values()))
        self._counting = tuple(range(self._depth))
        varied = (x for x in self._columns.values() if len(set(x)) > 1 and x != self._counting)
        self._widths = {values: max(values).bit_length() for values in varied}
        self.width = sum(self._widths.values())
        most = MAX_TABLE_BITS * min(programs, _MOST_FULL_PROGRAMS)
        if self.width * self._depth > most:
            raise TooLargeError(
                f"its table of {name} would have {self.width * self._depth:,} bits, "
                f"and the limit is {most:,}"
            )

    def luts(self, shape: Shape) -> int:
        """Estimate its LUTs. A deep table takes none, as it goes into block RAM."""
        if self._depth > 4 << shape.fan_in:
            return 0
        return rom_cost(index_bits(self._depth), self.width, shape.fan_in)[1]

    def read(self, m: Module, address: Value, enable: Value | None = None) -> dict[str, Value]:
        """Add the ROM to `m`, and return each column's value at `address`.

        With an `enable`, the values come a clock later. A column that is constant, or equal to the
        address, is not stored.
        """
        stored = self._stored(m, address, enable)
        found: dict[tuple[int, ...], Value] = {}
        start = 0
        for values, width in self._widths.items():
            found[values] = stored[start : start + width]
            start += width
        result = {}
        for title, values in self._columns.items():
            if len(set(values)) == 1:
                result[title] = Const(values[0], max(1, values[0].bit_length()))
                continue
            if values not in found:
                found[values] = self._address_again(m, address, enable)
            result[title] = Signal(len(found[values]), name=title)
            m.d.comb += result[title].eq(found[values])
        return result

    def _address_again(self, m: Module, address: Value, enable: Value | None) -> Value:
        if enable is None:
            return address
        held = Signal(len(address), reset_less=True, name=f"{self._name}_address")
        with m.If(enable):
            m.d.sync += held.eq(address)
        return held

    def _stored(self, m: Module, address: Value, enable: Value | None) -> Value:
        rows = [0] * self._depth
        for values, width in reversed(self._widths.items()):
            rows = [row << width | value for row, value in zip(rows, values, strict=True)]
        depth = 1 << len(address)
        if self._is_shared:
            depth = min(depth, self._depth + -self._depth % _BLOCK_RAM_ROWS)
        parts = []
        for start in range(0, self.width, _WIDEST_ROM):
            width = min(_WIDEST_ROM, self.width - start)
            init = [(row >> start) & ((1 << width) - 1) for row in rows]
            rom = Memory(shape=width, depth=depth, init=init)
            m.submodules[f"{self._name}_{start}" if start else self._name] = rom
            port = rom.read_port(domain="comb" if enable is None else "sync")
            port.data.name = "entry"
            m.d.comb += port.addr.eq(address)
            if enable is not None:
                m.d.comb += port.en.eq(enable)
            parts.append(port.data)
        return Cat(parts)
