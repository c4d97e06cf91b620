"""What the presets' scramblers send, by sources outside xorweave."""

# Two 64-bit words from each seed of PCI Express 3, in a public testbench that names no standard.
_PCIE3 = [
    (0xCED8C6539894BD6C, 0x07C34F04C1756A50),
    (0x56ACA14C914C57F0, 0x810C3E5D92434F02),
    (0x32B42FEF91BC718C, 0x2615FC6D30FE0ED5),
    (0x64188EA300F0267C, 0xA719C230A2BD41D7),
    (0x2465ECACFC0F6D40, 0xE89F62CD5586B8CC),
    (0x407D620FFCFF4B3C, 0x4F86A0FDF73BF91B),
    (0xD8090510F527A1A0, 0xC949D1A4A40DDC49),
    (0x9874671F09D8EA9C, 0x86CF715953362552),
]
_SATA = "C2D2768D 1F26B368 A508436C 3452D354 8A559502 BB1ABE1B FA56B73D 53F60B1B"  # annex A.2.4
_WIFI = "00001110 11110010 11001001 00000010 00100110 00101110 10110110 00001100"  # 17.3.5.5
_WIFI_ANNEX_G = "6c19a9cf6855f4a3"  # tables G.13 XOR G.16 as in liquid-wlan, top bit first


def _from_words(words, size):
    return b"".join(word.to_bytes(size, "little") for word in words).hex()


def _lowest_first(octets):
    return bytes(int(octet[::-1], 2) for octet in octets).hex()


# The line's bytes for data of zeros, in each standard's own bit order.
FOR_ZEROS = {
    # PCI Express 2.1, appendix C, as hamsternz/FPGA_DisplayPort quotes it.
    "usb3": "ff17c014b2e70282726e28a6be6dbf8dbe40a7e62cd3e2b20702772acd34bee0",
    **{f"pcie3:lane={lane}": _from_words(_PCIE3[lane % 8], 8) for lane in (*range(8), 13)},
    "sata": _from_words([int(word, 16) for word in _SATA.split()], 4),
    # The tables of radio drivers.
    "pn9": "ffe11d9aed853324ea7ad2397097570a",
    "ble:channel=37": "8dd257a13da766b0753111489677f8e3",
    "ble:channel=38": "d6c5442059dee18f1ba5af427b4ecd60",
    "ble:channel=39": "1f374a5f85f69c9ac1d6c5442059dee1",
    # CCSDS 131.0-B-5, as quoted in public.
    "ccsds-randomiser": "ff480ec09a0d70bc8e2c93ada7b746ce",
    "ccsds-randomiser:period=131071": "1c71b91ba9",
    # GNU Radio 3.10.12's dvbt_energy_dispersal.
    "dvb-scrambler": "03f6083430b8a393c968b773b329aaf5",
    "wifi-scrambler": _lowest_first(_WIFI.split()),
    "wifi-scrambler:init=0b1011101": _lowest_first(
        f"{x:08b}" for x in bytes.fromhex(_WIFI_ANNEX_G)
    ),
    # The bytes of x^7 + x^6 + 1 from its seven ones, as several test programs list them.
    "sonet": "fe041851e459d4fa1c49b5bd8d2ee655",
}

# CODE, data and line.
PUBLISHED = [
    *((name, "0" * len(line), line) for name, line in FOR_ZEROS.items()),
    # The equations of Analog Devices' jesd204_scrambler.v in Icarus, with its testbench's data.
    ("jesd204b", bytes(range(16)).hex(), "010104051c1b4e5cadc2e6855b12d461"),
]
