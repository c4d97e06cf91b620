"""A whole design: what one output folder holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..codes.any_code import Code
from ..common.errors import InputError
from ..common.identifiers import check_name
from .fit import Fit
from .instance import Instance


@dataclass(frozen=True)
class Design:
    """Named instances, and how their files fit into a project.

    An instance is usually named after its kind. A design with several of one kind names them apart.
    """

    name: str
    instances: Mapping[str, Instance]
    fit: Fit = field(default_factory=Fit)

    def __post_init__(self) -> None:
        check_name(self.name)
        if not self.instances:
            raise InputError("a design needs a core")
        for name in self.instances:
            check_name(f"{self.name}_{name}", "the module name", longest=128)

    @property
    def codes(self) -> list[Code]:
        """Each code of the design, once."""
        codes: list[Code] = []
        for instance in self.instances.values():
            codes += [code for code in instance.codes if code not in codes]
        return codes

    @property
    def first_codes(self) -> tuple[Code, ...]:
        """The code or list of its first instance, and in a plain design of all."""
        return next(iter(self.instances.values())).codes

    @property
    def is_plain(self) -> bool:
        """Whether one list of codes, one of kinds and a set of options say all, as in a command."""
        shared = self.shared_options()
        return all(
            name == instance.kind.name
            and instance.codes == self.first_codes
            and instance.recorded_options().keys() <= shared.keys()
            for name, instance in self.instances.items()
        )

    def module(self, instance: str) -> str:
        return self.fit.modules.get(instance, f"{self.name}_{instance}")

    def file(self, instance: str) -> str:
        return self.module(instance) + self.fit.suffix

    def shared_options(self) -> dict[str, Any]:
        """The recorded options on which all the instances that take them agree, then the fit's."""
        records = [(each.options, each.recorded_options()) for each in self.instances.values()]
        shared = {}
        for name in sorted({name for _, record in records for name in record}):
            first, *others = (
                record.get(name, _UNSTATED) for taken, record in records if name in taken
            )
            if all(value == first for value in others):
                shared[name] = first
        return shared | self.fit.options()


_UNSTATED = object()
