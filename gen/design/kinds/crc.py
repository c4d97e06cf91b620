"""CRCs as a kind of code."""

from ...algebra.polynomial import Polynomial
from ...codes.crc import Crc
from ...common.identifiers import as_identifier
from .base import CodeKind


class CrcKind(CodeKind[Crc]):
    name = "crc"
    noun = "a CRC"
    type = Crc
    default_width = 8

    def usual_cores(self, code: Crc) -> list[str]:
        return ["step", "crc", "append", "check"]

    def default_name(self, code: Crc, stem: str, *, is_family: bool) -> str:
        if code.title == "CRC":
            return f"crc{code.width}"
        return as_identifier(code.title.replace("CRC-", "crc")).lower()

    def summary(self, code: Crc) -> str:
        return code.title

    def facts(self, code: Crc) -> list[str]:
        return [f"Code: g(x) = {code.polynomial}.", f"  {code}"]

    def echo(self, code: Crc) -> list[str]:
        return [f"g(x) = {code.polynomial}", f"crc:{code}"]

    def word_bits(self, code: Crc, width: int) -> int:
        return 4 * width + code.width

    def takes_order_in_bytes(self, code: Crc) -> bool:
        return False  # `refin` gives that order

    def divisor(self, code: Crc) -> Polynomial:
        return code.polynomial
