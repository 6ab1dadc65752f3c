"""Works out what the chip's registers must hold for given settings (TI datasheet SBAS459K)."""

from dataclasses import dataclass
from enum import IntEnum

from drivers.ads1298.settings import ChipSettings
from drivers.sensors import LEADS

REFERENCE_MV = 2400.0
FULL_SCALE = 2**23 - 1  # counts


class Register(IntEnum):
    """Lists the registers' addresses, by their names in the datasheet."""

    ID = 0x00
    CONFIG1 = 0x01
    CONFIG2 = 0x02
    CONFIG3 = 0x03
    LOFF = 0x04
    CH1SET = 0x05
    CH2SET = 0x06
    CH3SET = 0x07
    CH4SET = 0x08
    CH5SET = 0x09
    CH6SET = 0x0A
    CH7SET = 0x0B
    CH8SET = 0x0C
    RLD_SENSP = 0x0D
    RLD_SENSN = 0x0E
    LOFF_SENSP = 0x0F
    LOFF_SENSN = 0x10
    LOFF_FLIP = 0x11
    GPIO = 0x14
    PACE = 0x15
    RESP = 0x16
    CONFIG4 = 0x17
    WCT1 = 0x18
    WCT2 = 0x19


class Signal(IntEnum):
    """Selects what the channels in use measure, as the MUX field of CHnSET."""

    ELECTRODES = 0
    SHORTED = 1
    TEST = 5


@dataclass(frozen=True)
class Model:
    """Describes one part of the ADS129x family."""

    name: str
    channels: int


MODELS = {
    0x90: Model("ADS1294", 4),
    0x91: Model("ADS1296", 6),
    0x92: Model("ADS1298", 8),
    0xD0: Model("ADS1294R", 4),
    0xD1: Model("ADS1296R", 6),
    0xD2: Model("ADS1298R", 8),
}

HIGH_RESOLUTION, SLOWEST_RATE = 0x80, 0x06  # CONFIG1: 500 SPS with both, 250 SPS in low power
INTERNAL_TEST = 0x10  # CONFIG2
REFERENCE_ON, CONFIG3_FIXED, RLD_MID_SUPPLY, RLD_ON = 0x80, 0x40, 0x08, 0x04  # CONFIG3
DC_LEAD_OFF = 0x03  # LOFF, in current mode: resistor mode would load a textile electrode with 10 MΩ
CURRENT_CODES = {6: 0, 12: 1, 18: 2, 24: 3}  # LOFF, by nA
GAIN_CODES = {6: 0, 1: 1, 2: 2, 3: 3, 4: 4, 8: 5, 12: 6}  # CHnSET
CHANNEL_OFF = 0x80  # CHnSET
ALL_INPUTS = 0x0F  # GPIO, as after a reset: we cannot know what a board ties these pins to
RESP_FIXED = 0x20
COMPARATORS_ON = 0x02  # CONFIG4

# Bits that need not read back as written.
UNSTEADY_BITS = {
    Register.CONFIG2: 0x40,  # the sources disagree on it
    Register.CONFIG3: 0x01,  # RLD_STAT
    Register.GPIO: 0xF0,  # the pins' levels
    Register.RESP: RESP_FIXED,  # reserved, and a part without the respiration circuit may not keep it
}


def step_mv(gain: int) -> float:
    return REFERENCE_MV / gain / FULL_SCALE


def configuration(settings: ChipSettings, model: Model, signal: Signal) -> dict[Register, int]:
    """Returns the value of every writable register that the model has."""
    on_the_body = signal is Signal.ELECTRODES
    leads = sum(1 << each.channel - 1 for each in settings.inputs if each.sensor in LEADS)
    averaged = leads if on_the_body and settings.bias == "driven-leg" else 0
    sensed = leads if on_the_body and settings.senses_lead_off else 0
    bias = 0 if settings.bias == "off" else RLD_MID_SUPPLY | RLD_ON
    return {
        Register.CONFIG1: SLOWEST_RATE | (HIGH_RESOLUTION if settings.rate_hz == 500 else 0),
        Register.CONFIG2: INTERNAL_TEST if signal is Signal.TEST else 0,
        Register.CONFIG3: REFERENCE_ON | CONFIG3_FIXED | bias,
        Register.LOFF: CURRENT_CODES[settings.lead_off_na] << 2 | DC_LEAD_OFF if sensed else 0,
        **_channels(settings, model, signal),
        Register.RLD_SENSP: averaged,
        Register.RLD_SENSN: averaged,
        Register.LOFF_SENSP: sensed,
        Register.LOFF_SENSN: sensed,
        Register.LOFF_FLIP: 0,
        Register.GPIO: ALL_INPUTS,
        Register.PACE: 0,
        Register.RESP: RESP_FIXED,
        Register.CONFIG4: COMPARATORS_ON if sensed else 0,
        Register.WCT1: 0,
        Register.WCT2: 0,
    }


def first_difference(wanted: dict[Register, int], found: bytes) -> str | None:
    """Describes the first register that is not as wanted. `found` is the whole map, from address 0."""
    for register, value in wanted.items():
        if (found[register] ^ value) & ~UNSTEADY_BITS.get(register, 0):
            return f"{register.name} reads {found[register]:02X}, not {value:02X}"
    return None


def _channels(settings: ChipSettings, model: Model, signal: Signal) -> dict[Register, int]:
    in_use = {each.channel: GAIN_CODES[each.gain] << 4 | signal for each in settings.inputs}
    return {
        Register(Register.CH1SET + index): in_use.get(index + 1, CHANNEL_OFF | Signal.SHORTED)
        for index in range(model.channels)
    }
