import pytest

from drivers.ads1298.registers import MODELS, Register, Signal, configuration, first_difference, step_mv
from drivers.ads1298.settings import ChipSettings


def register_map(signal=Signal.ELECTRODES, identity=0x92, **settings):
    wanted = configuration(ChipSettings(**settings), MODELS[identity], signal)
    return wanted, bytearray(wanted.get(address, 0) for address in range(26))


def test_the_default_registers():
    expected = "00 06 00 CC 03  00 00 00 81 81 81 81 81  03 03 03 03 00 00 00  0F 00 20 02 00 00"
    assert register_map()[1] == bytes.fromhex(expected)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"rate_hz": 500}, {"CONFIG1": 0x86}),
        ({"ecg_gain": 12, "belt_gain": 1}, {"CH1SET": 0x60, "CH2SET": 0x60, "CH3SET": 0x10}),
        ({"lead_off_na": 24}, {"LOFF": 0x0F}),
        ({"lead_off_na": 0}, {"LOFF": 0, "LOFF_SENSP": 0, "CONFIG4": 0, "RLD_SENSP": 3}),
        ({"bias": "mid-supply"}, {"CONFIG3": 0xCC, "RLD_SENSP": 0, "RLD_SENSN": 0, "LOFF_SENSN": 0}),
        ({"bias": "off"}, {"CONFIG3": 0xC0, "RLD_SENSP": 0, "LOFF_SENSP": 0}),
        ({"type_i_channel": 8}, {"CH1SET": 0x81, "CH8SET": 0, "LOFF_SENSP": 0x82, "RLD_SENSN": 0x82}),
        ({"signal": Signal.TEST}, {"CONFIG2": 0x10, "CH1SET": 0x05, "LOFF_SENSP": 0}),
        ({"signal": Signal.SHORTED}, {"CONFIG2": 0, "CH3SET": 0x01}),
    ],
)
def test_named_options(settings, expected):
    wanted, _ = register_map(**settings)
    assert {name: wanted[Register[name]] for name in expected} == expected


def test_a_smaller_part_is_not_asked_for_registers_that_it_lacks():
    wanted, _ = register_map(identity=0x90)
    assert Register.CH4SET in wanted
    assert Register.CH5SET not in wanted


def test_read_back_ignores_exactly_the_unsteady_bits():
    wanted, found = register_map()
    ignored = bytearray(26)
    for address in range(26):
        for bit in range(8):
            changed = bytearray(found)
            changed[address] ^= 1 << bit
            ignored[address] |= (first_difference(wanted, changed) is None) << bit
    expected = {0x00: 0xFF, 0x02: 0x40, 0x03: 0x01, 0x12: 0xFF, 0x13: 0xFF, 0x14: 0xF0, 0x16: 0x20}
    assert {address: bits for address, bits in enumerate(ignored) if bits} == expected


@pytest.mark.parametrize(("gain", "nv"), [(1, 286.1), (6, 47.68), (12, 23.84)])
def test_the_size_of_a_count(gain, nv):
    assert 1e6 * step_mv(gain) == pytest.approx(nv, rel=1e-4)
