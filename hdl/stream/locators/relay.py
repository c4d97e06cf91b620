"""Spare registers between a decoder's arithmetic and its memories."""

from typing import Any, ClassVar

from amaranth import Module
from amaranth.lib.wiring import In, Out, Signature

from ...logic.pipeline import delayed
from ...parts.part import Part


class Relay(Part):
    """Passes a link on through spare registers. Only the member named by `trigger` is reset."""

    trigger: ClassVar[str]
    latency = 4
    i: Any
    o: Any

    def __init__(self, link: Signature) -> None:
        super().__init__({"i": In(link), "o": Out(link)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name in self.i.signature.members:
            late = delayed(m, getattr(self.i, name), self.latency, name, spare=name != self.trigger)
            m.d.comb += getattr(self.o, name).eq(late)
        return m


class BeatRelay(Relay):
    """Delays the beats, so that the arithmetic may be placed far from the memories."""

    title = "beat relay"
    trigger = "completes"


class ErrorRelay(Relay):
    """Delays the errors, so that the memories may be placed far from the arithmetic."""

    title = "error relay"
    trigger = "valid"
