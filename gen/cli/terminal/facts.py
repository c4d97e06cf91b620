"""What `xorweave info` is asked, and the form of its answer."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Questions(NamedTuple):
    """The flags of `info` that say what to work out, and how to write it."""

    weights: bool
    cosets: bool
    bursts: bool
    matrices: bool
    standard_forms: bool
    table: bool
    standard_array: bool
    orthogonal: int | None
    equivalent: str | None
    frame: int | None
    effort: float
    ascending: bool

    @property
    def need_a_length(self) -> bool:
        """Whether any of them can be answered only for words of a fixed length."""
        analyses = self.weights, self.cosets, self.bursts, self.orthogonal, self.equivalent
        listings = self.matrices, self.standard_forms, self.table, self.standard_array
        return any(analyses) or any(listings)


@dataclass
class Facts:
    """The answer of `info`: `data` for JSON, and for text a table's `rows` and then `blocks`."""

    data: dict[str, Any] = field(default_factory=dict)
    rows: list[tuple[str, str]] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)

    def add(self, label: str, text: object, **data: Any) -> None:
        """Adds a row to the table, and the keywords to the data."""
        self.rows.append((label, str(text)))
        self.data |= data

    def block(self, title: str, lines: list[str], **data: Any) -> None:
        """Adds lines under a title below the table, and the keywords to the data."""
        self.blocks += ["", f"{title}:", *(f"  {line}" for line in lines)]
        self.data |= data
