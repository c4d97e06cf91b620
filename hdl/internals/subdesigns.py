"""A design's tree of submodules, after Amaranth has elaborated it and before it is flattened."""

import inspect
from typing import Any, NamedTuple

from amaranth import ClockSignal, Elaboratable, Instance, Signal, Value
from amaranth.hdl import Fragment, MemoryInstance, _xfrm

from xorweave.common.errors import InputError

from .objects import parts_of


class PlainRam(NamedTuple):
    """A memory with one port for writing and one for reading. `inputs` are by a macro's pins."""

    width: int
    depth: int
    has_contents: bool
    inputs: dict[str, Value]
    read_data: Value


class Subdesign:
    """An elaborated design, or a submodule at any depth of it.

    `body` can be added to a module, or flattened. `label` is its name in its parent, if it has one.
    """

    def __init__(self, body: Any, label: str | None = None) -> None:
        self.body, self.label = body, label

    @classmethod
    def of(cls, design: Elaboratable, platform: object) -> "Subdesign":
        return cls(Fragment.get(design, platform))

    def children(self) -> list["Subdesign"]:
        return [Subdesign(body, label) for body, label, _ in self.body.subfragments]

    def replace_child(self, place: int, instance: Instance) -> None:
        """Put `instance` where `children()[place]` is, under the same label."""
        _, label, source = self.body.subfragments[place]
        self.body.subfragments[place] = instance, label, source

    @property
    def origins(self) -> tuple[Any, ...]:
        """The elaboratables that it came from, outermost first."""
        return tuple(self.body.origins or ())

    def purpose(self) -> str:
        """A `purpose` attribute of an origin, or else the first paragraph of one's docstring."""
        stated = [
            origin.purpose
            for origin in self.origins
            if inspect.getattr_static(origin, "purpose", None)
        ]
        documented = [
            inspect.cleandoc(type(origin).__doc__ or "").partition("\n\n")[0].replace("`", "")
            for origin in self.origins
            if not type(origin).__module__.startswith("amaranth.")
        ]
        texts = (text for text in [*stated, *documented] if text and isinstance(text, str))
        return " ".join(next(texts, "").split())

    def controls(self) -> dict[str, Signal]:
        """The signals of each `EnableInserter` and `ResetInserter` that was laid over it."""
        return {
            control.name: control
            for origin in self.origins
            if isinstance(origin, _xfrm.TransformedElaboratable)
            for inserter in origin._transforms_
            for control in inserter.controls.values()
            if isinstance(control, Signal)
        }

    def ram_bits(self) -> int:
        """The bits of all the memories in it that are written."""
        if isinstance(self.body, MemoryInstance):
            (reader, *_), writers = self.body._read_ports, self.body._write_ports
            return int(len(reader._data) * self.body._data.depth) if writers else 0
        return sum(child.ram_bits() for child in self.children())

    def plain_ram(self) -> PlainRam | None:
        """The RAM that this is, or None if it is no memory or is never written.

        Raises if a macro could not stand for it.
        """
        memory = self.body
        if not isinstance(memory, MemoryInstance) or not memory._write_ports:
            return None
        writers, readers, contents = memory._write_ports, memory._read_ports, memory._data
        enable, *other_enables = parts_of(writers[0]._en)
        if not (
            len(writers) == len(readers) == len(enable) == 1
            and all(each is enable for each in other_enables)
            and writers[0]._domain == readers[0]._domain == "sync"
            and not readers[0]._transparent_for
            and memory._attrs.get("no_rw_check")
            and contents.depth > 1
        ):
            raise InputError(
                f"cannot print the memory {self.label or 'without a name'} for an ASIC. It must "
                "have two words or more, the attribute no_rw_check, one port that writes whole "
                "words, and one that reads and is not transparent, both in the sync domain"
            )
        (writer,), (reader,) = writers, readers
        return PlainRam(
            width=len(reader._data),
            depth=contents.depth,
            has_contents=any(contents.init._raw),
            inputs={
                "clk": ClockSignal(),
                "write_enable": enable,
                "write_address": writer._addr,
                "write_data": writer._data,
                "read_enable": reader._en,
                "read_address": reader._addr,
            },
            read_data=reader._data,
        )
