"""How a design's files fit into someone's project: language, reset style, names and flow."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from .option import Effect
from .options import OPTIONS, recorded

FIT_OPTIONS = [name for name, option in OPTIONS.items() if option.effect is Effect.PRINTING]
_SUFFIXES = {"verilog": ".v", "vhdl": ".vhd"}


@dataclass(frozen=True)
class Fit:
    """The options that are applied in printing.

    `modules` names a core's module. `ports` renames PORT in every core, or CORE.PORT in one.
    `asic` has no initial values either, and puts each core's RAMs in a file of their own.
    """

    language: Any = OPTIONS["language"].default
    reset_style: Any = OPTIONS["reset_style"].default
    ports: Mapping[str, str] = field(default_factory=dict)
    modules: Mapping[str, str] = field(default_factory=dict)
    no_initial_values: bool = False
    asic: bool = False

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """Checks those of the options that are for printing. Others are ignored."""
        return cls(**{name: OPTIONS[name].checked(options.get(name)) for name in FIT_OPTIONS})

    def options(self) -> dict[str, Any]:
        """Those that a manifest holds."""
        return recorded(asdict(self))

    @property
    def suffix(self) -> str:
        return _SUFFIXES[self.language]

    @property
    def reset_low(self) -> bool:
        return bool(self.reset_style.endswith("-low"))

    def rams_file(self, module: str) -> str:
        return f"{module}_rams{self.suffix}"

    def keys_for(self, core: str, port: str) -> list[str]:
        """The keys of `ports` that would rename this port, the strongest first."""
        spellings = ["rst", "rst_n"] if port == "rst" and self.reset_low else [port]
        return [prefix + each for prefix in (f"{core}.", "") for each in spellings]

    def port_names(self, core: str, ports: Iterable[str]) -> dict[str, str]:
        """Each port's name in the file, under its usual one."""
        names = {}
        for port in ports:
            keys = self.keys_for(core, port)
            names[port] = next((self.ports[key] for key in keys if key in self.ports), keys[-1])
        return names
