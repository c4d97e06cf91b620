"""The convolutional codes of real standards."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...common.errors import InputError
from ...common.text import shown
from ..convolutional import ConvolutionalCode


@dataclass(frozen=True)
class ConvolutionalPreset:
    """A standard's code. `choices` maps each value of the key `choice_key` to its `keep` mask.

    `invert` holds only where nothing is punctured.
    """

    title: str
    source: str
    generators: tuple[int, ...]
    end: str
    top_bit_first: bool
    invert: tuple[int, ...] = ()
    choice_key: str | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    default_choice: str | None = None

    def code(self, choice: str | None = None) -> ConvolutionalCode:
        """The code in the chosen form."""
        title, keep = self.title, "1"
        if self.choices:
            name = (choice or self.default_choice or "").lower()
            if name not in self.choices:
                message = f"the {title} needs {self.choice_key}= with one of "
                message += ", ".join(self.choices)
                raise InputError(f"{message}; not {shown(name)}" if name else message)
            title, keep = f"{title}, {self.choice_key} {name}", self.choices[name]
        return ConvolutionalCode(
            generators=self.generators,
            invert=() if "0" in keep else self.invert,
            keep=tuple(map(int, keep)),
            end=self.end,
            title=title,
            top_bit_first=self.top_bit_first,
        )


_DVB_MASKS = {
    "1/2": "1",
    "2/3": "1101",
    "3/4": "110110",
    "5/6": "1101100110",
    "7/8": "11010101100110",
}

CONVOLUTIONAL_PRESETS = {
    "ccsds-conv": ConvolutionalPreset(
        "CCSDS convolutional code",
        "CCSDS telemetry; as in daniestevez/gr-satellites, and punctured as in K4KDR/gr-ccsds",
        (0o171, 0o133),
        end="none",
        top_bit_first=True,
        invert=(0, 1),
        choice_key="rate",
        choices=_DVB_MASKS,
        default_choice="1/2",
    ),
    "dvb-conv": ConvolutionalPreset(
        "DVB convolutional code",
        "DVB-S and DVB-T inner code; as in GNU Radio's gr-dtv",
        (0o171, 0o133),
        end="none",
        top_bit_first=True,
        choice_key="rate",
        choices=_DVB_MASKS,
        default_choice="1/2",
    ),
    "wifi-conv": ConvolutionalPreset(
        "IEEE 802.11 convolutional code",
        "IEEE 802.11a; as in bastibl/gr-ieee802-11",
        (0o133, 0o171),
        end="tail",
        top_bit_first=False,
        choice_key="rate",
        choices={"1/2": "1", "2/3": "1110", "3/4": "111001"},
        default_choice="1/2",
    ),
    "gsm-conv": ConvolutionalPreset(
        "GSM convolutional code",
        "GSM control channels; as in osmocom/libosmocore",
        (0o23, 0o33),
        end="tail",
        top_bit_first=False,
    ),
    "m17-conv": ConvolutionalPreset(
        "M17 convolutional code",
        "M17 digital voice; as in M17-Project/libm17",
        (0o23, 0o35),
        end="tail",
        top_bit_first=True,
        choice_key="frame",
        choices={"lsf": "1" + "1011" * 15, "stream": "111111111110", "packet": "11111110"},
    ),
    "lte-conv": ConvolutionalPreset(
        "LTE tail-biting code",
        "LTE control channels, before rate matching; as in osmocom/libosmocore",
        (0o133, 0o171, 0o165),
        end="bite",
        top_bit_first=True,
    ),
}
