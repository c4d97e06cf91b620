"""How a bench and a simulator talk.

A bench is a generator. It yields the inputs for one clock, and is sent the outputs as they stand
just before that clock's rising edge. An output with X or Z bits comes as text.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass

Inputs = dict[str, int]
Outputs = Mapping[str, int | str]
Run = Generator[Inputs, Outputs, None]


class MismatchError(Exception):
    """The circuit did something that the reference did not."""


@dataclass
class Bench:
    """`inputs` and `outputs` give each port's width, `clk` aside. `covers` is for the report."""

    inputs: dict[str, int]
    outputs: dict[str, int]
    clocked: bool
    seed: int
    covers: str

    def run(self) -> Run:
        raise NotImplementedError

    @property
    def length(self) -> int:
        """About how many clocks a run takes."""
        raise NotImplementedError

    def compare(
        self,
        clock: int,
        seen: Outputs,
        expected: Mapping[str, int],
        given: Mapping[str, int],
        why: str = "",
    ) -> None:
        for port, value in expected.items():
            if port in self.outputs and seen[port] != value:
                lines = [
                    f"clock {clock}, port {port}" + (f": {why}" if why else ""),
                    *(
                        f"  input     {name} = {self._shown(name, each)}"
                        for name, each in given.items()
                    ),
                    f"  expected  {self._shown(port, value)}",
                    f"  actual    {self._shown(port, seen[port])}",
                    f"  seed      {self.seed}",
                ]
                raise MismatchError("\n".join(lines))

    def _shown(self, port: str, value: int | str) -> str:
        width = self.inputs.get(port) or self.outputs.get(port, 1)
        if isinstance(value, str):
            return f"{width}'b{value}"
        return str(value) if width == 1 else f"{width}'h{value:0{-(-width // 4)}x}"
