"""Emulates the chip's analogue side: multiplexer, gain, reference, test signal and lead-off detection."""

import numpy as np

from drivers.source import Flags, Floats
from simulator.ads1298.faults import Board, FaultKind
from simulator.ads1298.feed import Feed

CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = 0x01, 0x02, 0x03, 0x04, 0x05
RLD_SENSP, LOFF_SENSP, LOFF_SENSN, RESP, CONFIG4 = 0x0D, 0x0F, 0x10, 0x16, 0x17
# By register: the reserved bits, and the values that they must be given.
RESERVED = {
    CONFIG1: (0x18, 0),
    CONFIG2: (0x88, 0),
    CONFIG3: (0x40, 0x40),
    RESP: (0x20, 0x20),
    CONFIG4: (0x11, 0),
}
GAINS = (6, 1, 2, 3, 4, 8, 12)
HIGHEST_COUNT = 0x7FFFFF
SHORTED_OFFSET_MV = 0.3
# The inputs that are steady: by multiplexer setting, the supply and the thermometer at 25 °C.
STEADY_MV = {3: 1500.0, 4: 145.3}
GOOD_HEADER, WITHOUT_HEADER = 0xC00000, 0x0FFFFF  # a sound status word begins with the bits 1100
HIGH_REFERENCE_MV = 4000.0
TEST_DIVIDER = 2400  # the test signal is the reference over this: 1 mV at 2.4 V
TEST_HALF_PERIOD_CYCLES = {0: 2**20, 1: 2**19}  # by CONFIG2's frequency bits; other settings give a constant

# The registers' bits and fields.
POWER_DOWN, CHANNEL_RESERVED, MUX_ELECTRODES, MUX_TEST = 0x80, 0x08, 0, 5  # in CHnSET
INT_TEST, TEST_AMP = 0x10, 0x04  # in CONFIG2
VREF_4V, PD_RLD = 0x20, 0x04  # in CONFIG3. A PD bit that is set turns its circuit on
PD_LOFF_COMP = 0x02  # in CONFIG4


class AnalogFrontEnd:
    """Turns the voltages at the inputs into data frames, as the registers direct."""

    def __init__(self, board: Board, feed: Feed) -> None:
        self._board, self._feed = board, feed
        self._channels = board.channel_count
        self._rng = np.random.default_rng(0)

    def frames(self, registers: bytes, times_s: Floats, cycles: Floats, referenced: Flags) -> list[bytes]:
        """Returns a frame for each of `times_s`.

        The clock's `cycles` drive the test signal. A sample that the feed lacks gets a bad header.
        """
        words = np.zeros((len(times_s), 1 + self._channels), np.int64)
        words[:, 0] = GOOD_HEADER
        misconfigured = any(registers[at] & mask != value for at, (mask, value) in RESERVED.items())
        floating = self._floating(registers, times_s)
        for index in range(self._channels):
            setting = registers[CH1SET + index]
            if setting & POWER_DOWN:
                continue
            mv, off = self._input(registers, index, times_s, cycles)
            words[:, 0] |= self._lead_off_bits(registers, index, off, floating)
            if registers[RLD_SENSP] & 1 << index:  # at a rail, the amplifier passes no signal
                mv = np.where(floating & ~off, SHORTED_OFFSET_MV, mv)
            words[np.isnan(mv), 0] &= WITHOUT_HEADER
            gain_code = setting >> 4 & 7
            if misconfigured or gain_code >= len(GAINS) or setting & CHANNEL_RESERVED:
                words[:, 1 + index] = self._rng.integers(-HIGHEST_COUNT, HIGHEST_COUNT, len(times_s))
            else:
                counts = np.nan_to_num(mv) * GAINS[gain_code] / self._reference_mv(registers) * HIGHEST_COUNT
                words[:, 1 + index] = np.where(
                    referenced, np.rint(counts).clip(-HIGHEST_COUNT - 1, HIGHEST_COUNT), HIGHEST_COUNT
                )
        data = words.astype(">i4")[..., None].view(np.uint8)[..., 1:].tobytes()
        size = 3 * words.shape[1]
        return [data[at : at + size] for at in range(0, len(data), size)]

    def _reference_mv(self, registers: bytes) -> float:
        return HIGH_REFERENCE_MV if registers[CONFIG3] & VREF_4V else 1000 * self._board.reference_v

    def _input(self, registers: bytes, index: int, times_s: Floats, cycles: Floats) -> tuple[Floats, Flags]:
        multiplexer, on = registers[CH1SET + index] & 7, np.zeros(len(times_s), bool)
        if multiplexer == MUX_ELECTRODES:
            return self._feed.sample(index + 1, times_s)
        noise_mv = self._rng.normal(0, self._board.noise_uv / 1000, len(times_s))
        if multiplexer == MUX_TEST:
            return SHORTED_OFFSET_MV + noise_mv + self._test_signal(registers, cycles), on
        return STEADY_MV.get(multiplexer, SHORTED_OFFSET_MV) + noise_mv, on

    def _test_signal(self, registers: bytes, cycles: Floats) -> Floats:
        config = registers[CONFIG2]
        if not config & INT_TEST:  # it would have to come from outside
            return np.zeros(len(cycles))
        size_mv = self._reference_mv(registers) / TEST_DIVIDER * (2 if config & TEST_AMP else 1)
        half_period = TEST_HALF_PERIOD_CYCLES.get(config & 3, np.inf)
        return size_mv * (1 - 2 * (cycles // half_period % 2))

    def _floating(self, registers: bytes, times_s: Floats) -> Flags:
        """Flags the times at which the lead-off current has no way back through the driven leg."""
        floating = np.full(len(times_s), not (registers[CONFIG3] & PD_RLD and registers[RLD_SENSP]))
        for fault in self._board.faults:
            if fault.kind is FaultKind.DRIVEN_LEG_OFF:
                floating |= (fault.start_s <= times_s) & (times_s < fault.end_s)
        return floating

    def _lead_off_bits(self, registers: bytes, index: int, off: Flags, floating: Flags) -> np.ndarray | int:
        if registers[LOFF] & 3 != 3 or not registers[CONFIG4] & PD_LOFF_COMP:
            return 0
        positive = (registers[LOFF_SENSP] & 1 << index) << 12
        negative = (registers[LOFF_SENSN] & 1 << index) << 4
        # Odd channels lose their positive electrode and even ones their negative, so both fields get used.
        loose = off * (negative if index % 2 else positive)
        return loose | floating * (positive if self._board.drifts_up else negative)
