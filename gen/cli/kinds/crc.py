"""What the commands do for a CRC."""

from dataclasses import asdict

from xorweave.sim.reference import CrcReference

from ...algebra.bits import reflect
from ...codes.crc import Crc
from ...common.errors import InputError
from ..terminal import console
from ..terminal.facts import Facts, Questions
from ..terminal.loading import Loaded
from .base import Handler, Job
from .crc_frames import FrameIo
from .linear_report import add_linear_facts


class CrcHandler(Handler[Crc]):
    def encode(self, code: Crc, job: Job) -> None:
        io = FrameIo(code, job.given, job.loaded)
        io.print(io.crcs(), job.as_json)

    def syndrome(self, code: Crc, job: Job) -> None:
        io = FrameIo(code, job.given, job.loaded)
        io.print([verdict.syndrome for verdict in io.verdicts()], job.as_json)

    def decode(self, code: Crc, job: Job) -> list[str]:
        io = FrameIo(code, job.given, job.loaded)
        if decoding := job.loaded.decoding:
            raise InputError(f"a CRC only detects errors, so it takes no --{min(decoding)}")
        results = [{**asdict(verdict), "status": verdict.status} for verdict in io.verdicts()]
        statuses = [result["status"] for result in results]
        if job.as_json:
            console.say_json(results)
        else:
            console.say(*statuses)
        return statuses

    def decode_soft(self, code: Crc, job: Job) -> list[str]:
        FrameIo(code, job.given, job.loaded)  # a fault in the flags is reported first
        return super().decode_soft(code, job)

    def describe(self, code: Crc, loaded: Loaded, asked: Questions) -> Facts:
        facts = _parameters(code)
        if asked.frame is not None:
            facts.add("frame", f"{asked.frame:,} bytes of data and the CRC")
            add_linear_facts(facts, code.as_code(8 * asked.frame), asked, loaded.decoding)
        elif asked.need_a_length:
            raise InputError(
                "to analyse a CRC as a code, give the length of its data with --frame BYTES"
            )
        return facts


def _parameters(crc: Crc) -> Facts:
    facts, reference = Facts(), CrcReference(crc)
    reflected = reflect(crc.poly, crc.width)
    koopman = ((1 << crc.width) | crc.poly) >> 1
    other_forms = f"reflected 0x{crc.hex(reflected)}, Koopman 0x{crc.hex(koopman)}"
    facts.add("name", crc.title, **asdict(crc))
    facts.add("width", crc.width)
    facts.add("polynomial", crc.polynomial)
    facts.add("poly", f"0x{crc.hex(crc.poly)} ({other_forms})")
    facts.add("init", f"0x{crc.hex(crc.init)}")
    facts.add("refin, refout", f"{crc.refin}, {crc.refout}".lower())
    facts.add("xorout", f"0x{crc.hex(crc.xorout)}")
    facts.add("check", f"0x{crc.hex(reference.check_value)}", check=reference.check_value)
    facts.add("residue", f"0x{crc.hex(reference.residue)}", residue=reference.residue)
    return facts
