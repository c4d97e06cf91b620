"""How a design's files fit into someone's project: language, reset style, names and flow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..common.errors import InputError
from ..common.identifiers import check_name

_SUFFIXES = {"verilog": ".v", "vhdl": ".vhd"}
_RESET_STYLES = ("sync", "sync-low", "async", "async-low")


@dataclass(frozen=True)
class Fit:
    """The options that are applied in printing.

    `modules` names a core's module. `ports` renames PORT in every core, or CORE.PORT in one.
    `asic` has no initial values either, and puts each core's RAMs in a file of their own.
    """

    language: Any = "verilog"
    reset_style: Any = "sync"
    ports: Mapping[str, str] = field(default_factory=dict)
    modules: Mapping[str, str] = field(default_factory=dict)
    no_initial_values: bool = False
    asic: bool = False

    def __post_init__(self) -> None:
        for name, choices in (("language", tuple(_SUFFIXES)), ("reset_style", _RESET_STYLES)):
            if (given := getattr(self, name)) not in choices:
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} must be one of {', '.join(choices)}; not {given!r}")
        for name in ("no_initial_values", "asic"):
            if not isinstance(given := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {given!r}")
        for what, names in (("port", self.ports), ("module", self.modules)):
            if not isinstance(names, Mapping) or not all(isinstance(key, str) for key in names):
                raise InputError(f"{what}s must map our names to yours")
            for name in names.values():
                check_name(name, f"the {what} name", 128)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Fit":
        return cls(**{x: options[x] for x in FIT_OPTIONS if options.get(x) is not None})

    def options(self) -> dict[str, Any]:
        """Those that are not the default, so that earlier releases can read a plain design."""
        plain = Fit()
        chosen = {x: getattr(self, x) for x in FIT_OPTIONS if getattr(self, x) != getattr(plain, x)}
        return {
            x: dict(sorted(y.items())) if isinstance(y, Mapping) else y for x, y in chosen.items()
        }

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
        spellings = [port, *["rst_n"] * (port == "rst" and self.reset_low)]
        return [prefix + each for prefix in (f"{core}.", "") for each in spellings]

    def port_names(self, core: str, ports: Iterable[str]) -> dict[str, str]:
        """Each port's name in the file, under its usual one."""
        names = {}
        for port in ports:
            keys = self.keys_for(core, port)
            names[port] = next((self.ports[key] for key in keys if key in self.ports), keys[-1])
        return names


FIT_OPTIONS = tuple(each.name for each in fields(Fit))
