"""Emulates the chip's digital side: commands, registers and the timing of conversions.

Nothing runs by itself. Each call is told the time, and first works out what has happened since the last.
"""

import math
import random
from collections.abc import Callable

import numpy as np

from simulator.ads1298.analog import CH1SET, CONFIG1, CONFIG2, CONFIG3, RESP, AnalogFrontEnd
from simulator.ads1298.faults import Board, FaultKind, InjectedFault
from simulator.ads1298.feed import Feed

CLOCK_HZ = 2_048_000
CYCLE_NS = 1e9 / CLOCK_HZ
POWER_UP_NS = 500_000_000  # as the slowest board that has been reported
REFERENCE_NS = 150_000_000
AFTER_RESET = bytes([0, 0x06, 0x40, 0x40, *[0] * 16, 0x0F, *[0] * 5])
READ_ONLY = (0x00, 0x12, 0x13)
GPIO = 0x14
BATCH_SAMPLES = 128  # conversions that are computed at once
FAULT_EARLY_NS = 100  # so that a fault takes the sample at its start and spares the one at its end

# The datasheet's opcodes and timing.
WAKEUP, STANDBY, RESET, START, STOP = 0x02, 0x04, 0x06, 0x08, 0x0A
RDATAC, SDATAC, RDATA, RREG, WREG = 0x10, 0x11, 0x12, 0x20, 0x40
ADDRESS_MASK = 0x1F  # RREG and WREG carry the first register's address in these bits
DECODE_NS = 4 * CYCLE_NS
RESET_NS = 18 * CYCLE_NS
SHORTEST_RESET_PULSE_NS = 2 * CYCLE_NS
SETTLING_CONVERSIONS, SETTLING_CYCLES = 4.5, 8  # added together, from START to the first sample


class Ads1298:
    """Holds the state of one emulated chip, and calls `on_edge` whenever DRDY falls."""

    def __init__(self, board: Board, feed: Feed, now_ns: int) -> None:
        self.on_edge: Callable[[float], None] = lambda time_ns: None
        self._board, self._feed = board, feed
        self._analog = AnalogFrontEnd(board, feed)
        self._random = random.Random(0)
        self._channels = board.channel_count
        self._whole_read = bytes([RDATA]) + bytes(3 + 3 * self._channels)
        if feed.zero_ns is None and any(fault.start_s <= 0 for fault in board.faults):
            feed.begin(now_ns)
        self._zero_ns = feed.zero_ns
        pending = [fault for fault in board.faults if fault.end_s >= self._feed_s(now_ns)]
        self._pending_faults = sorted(pending, key=lambda fault: fault.start_s)
        self.active_faults: list[InjectedFault] = []
        self._stuck_until_ns = -math.inf
        self._frames: list[bytes] | None = None
        self._power_up(now_ns)

    def advance(self, now_ns: float) -> None:
        """Runs the conversions and starts the faults that are due by `now_ns`."""
        while self._pending_faults and (start_ns := self._at_ns(self._pending_faults[0].start_s)) <= now_ns:
            self._convert_until(start_ns)
            self._begin(self._pending_faults.pop(0), start_ns)
        if self.next_edge_ns <= now_ns:
            self._convert_until(now_ns)
        if self.active_faults:
            self.active_faults = [fault for fault in self.active_faults if self._at_ns(fault.end_s) > now_ns]

    def ends_ns(self, kind: FaultKind, time_ns: float) -> float | None:
        """Returns when the active fault of this kind ends, or None if there is none at `time_ns`."""
        for fault in self.active_faults:
            if fault.kind is kind and time_ns < self._at_ns(fault.end_s):
                return self._at_ns(fault.end_s)
        return None

    def pulse_reset(self, low_ns: float, high_ns: float) -> None:
        """Applies a low pulse to the RESET pin. One that is too short, or before power-up, is ignored."""
        self.advance(high_ns)
        if high_ns - low_ns >= SHORTEST_RESET_PULSE_NS and high_ns >= self._powered_ns:
            self._reset(high_ns)

    def exchange(self, sent: bytes, now_ns: float, byte_ns: float, hold_ns: float) -> bytes:
        """Returns the reply to the bytes sent during one period of CS low.

        Every byte that is not part of a register command is decoded as an opcode.
        """
        if now_ns < self._busy_until_ns:
            return bytes(len(sent))
        if sent == self._whole_read and not self._streaming:  # as below, but this comes with every sample
            return b"\0" + self._frame()
        reply = bytearray(len(sent))
        if self._streaming:
            self._put(reply, 0, self._stream(now_ns, byte_ns))
        received = sent if hold_ns >= DECODE_NS else sent[:-1]
        at, end = 0, len(received.rstrip(b"\0"))
        while at < end and now_ns + at * byte_ns >= self._busy_until_ns:
            opcode, time_ns = received[at], now_ns + (at + 1) * byte_ns
            at += 1
            if opcode == RDATA and not self._streaming:
                self._put(reply, at, self._frame())
            elif RREG <= opcode <= WREG | ADDRESS_MASK and not self._streaming:
                if byte_ns < DECODE_NS:
                    return self._random.randbytes(len(sent))
                at = self._access(opcode, received, at, reply, time_ns)
            else:
                self._execute(opcode, time_ns)
        return bytes(reply)

    def _execute(self, opcode: int, time_ns: float) -> None:
        if opcode == RESET:
            self._reset(time_ns)
        elif opcode in (WAKEUP, STANDBY):
            self._standing_by = opcode == STANDBY
            self._restart(time_ns)
        elif opcode in (START, STOP):
            self._started = opcode == START or self._board.start_pin_high
            self._restart(time_ns)
        elif opcode in (RDATAC, SDATAC):
            self._streaming = opcode == RDATAC
            self._busy_until_ns = time_ns + DECODE_NS

    def _access(self, opcode: int, received: bytes, at: int, reply: bytearray, time_ns: float) -> int:
        """Reads or writes registers. Returns where the next opcode is."""
        if at >= len(received):
            return at
        first, count = opcode & ADDRESS_MASK, (received[at] & ADDRESS_MASK) + 1
        if opcode < WREG:
            self._put(reply, at + 1, self._as_read()[first : first + count])
        else:
            for address, value in enumerate(received[at + 1 : at + 1 + count], first):
                self._write(address, value, time_ns)
        return at + 1 + count

    def _as_read(self) -> bytes:
        registers = bytearray(self._registers)
        registers[0] = self._board.identity
        registers[CONFIG2] |= 0x40
        registers[CONFIG3] = registers[CONFIG3] & 0xFE | self._random.getrandbits(1)
        registers[GPIO] = registers[GPIO] & 0x0F | self._random.getrandbits(4) << 4
        if not self._board.identity & 0x40:  # no R part, which need not keep the reserved bit
            registers[RESP] &= ~0x20
        registers[0x12:0x14] = self._random.randbytes(2)
        return bytes(registers)

    def _write(self, address: int, value: int, time_ns: float) -> None:
        absent = CH1SET + self._channels <= address < CH1SET + 8
        if address in READ_ONLY or address >= len(self._registers) or absent:
            return
        if address == CONFIG3 and (value ^ self._registers[CONFIG3]) & 0x80:
            self._referenced_ns = time_ns + REFERENCE_NS if value & 0x80 else math.inf
        self._registers[address] = value & (1 << self._channels) - 1 if 0x0D <= address <= 0x11 else value
        self._frames = None
        if address in (CONFIG1, RESP):
            self._restart(time_ns)

    def _power_up(self, time_ns: float) -> None:
        self._reset(time_ns + POWER_UP_NS)
        self._powered_ns = self._busy_until_ns

    def _reset(self, time_ns: float) -> None:
        self._registers = bytearray(AFTER_RESET)
        self._streaming, self._started, self._standing_by = True, self._board.start_pin_high, False
        self._referenced_ns = math.inf
        self._busy_until_ns = time_ns + RESET_NS
        self._stuck = time_ns < self._stuck_until_ns
        self._restart(time_ns)

    def _restart(self, time_ns: float) -> None:
        """Restarts the digital filter. The first sample comes when it has settled."""
        config = self._registers[CONFIG1]
        self._cycles = (64 if config & 0x80 else 128) << (config & 7)  # a conversion
        running = self._started and not self._standing_by and not self._stuck and config & 7 != 7
        self._cycles_before = 0
        self._latest = bytes(3 + 3 * self._channels)
        settling_ns = (SETTLING_CONVERSIONS * self._cycles + SETTLING_CYCLES) * CYCLE_NS
        self._new_batch(round(time_ns + settling_ns) if running else math.inf)

    def _new_batch(self, first_ns: float) -> None:
        hours = max(self._feed_s(first_ns), 0) / 3600 if first_ns < math.inf else 0
        speed = 1 + self._board.clock_error + self._board.clock_drift_per_hour * hours
        self._period_ns = self._cycles * CYCLE_NS / speed
        self._first_ns = self.next_edge_ns = first_ns
        self._done = 0
        self._frames = None

    def _convert_until(self, time_ns: float) -> None:
        while (edge_ns := self.next_edge_ns) <= time_ns:
            if self._done == BATCH_SAMPLES:
                self._cycles_before += BATCH_SAMPLES * self._cycles
                self._new_batch(edge_ns)
            if self._zero_ns is None and not self._streaming and edge_ns >= self._referenced_ns:
                self._zero_ns, self._frames = round(edge_ns), None
                self._feed.begin(self._zero_ns)
            self._done += 1
            self.next_edge_ns = self._first_ns + self._done * self._period_ns
            self.on_edge(edge_ns)

    def _frame(self) -> bytes:
        """Returns the newest sample. The chip has no FIFO, so older ones are lost."""
        if not self._done:
            return self._latest
        if self._frames is None:
            steps = np.arange(BATCH_SAMPLES)
            times_ns = self._first_ns + steps * self._period_ns
            times_s = (times_ns - (self._first_ns if self._zero_ns is None else self._zero_ns)) / 1e9
            cycles = self._cycles_before + steps * float(self._cycles)
            referenced = times_ns >= self._referenced_ns
            self._frames = self._analog.frames(bytes(self._registers), times_s, cycles, referenced)
        frame = self._frames[self._done - 1]
        if self.active_faults and self.ends_ns(FaultKind.BAD_HEADERS, self.next_edge_ns - self._period_ns):
            return b"\x60" + self._random.randbytes(len(frame) - 1)
        return frame

    def _stream(self, now_ns: float, byte_ns: float) -> bytes:
        """In RDATAC mode, a read that spans a conversion gets part of one sample and part of the next."""
        frame = self._frame()
        if self.next_edge_ns >= now_ns + len(frame) * byte_ns:
            return frame
        before = int((self.next_edge_ns - now_ns) / byte_ns)
        self._convert_until(self.next_edge_ns)
        return frame[:before] + self._frame()[before:]

    def _begin(self, fault: InjectedFault, time_ns: float) -> None:
        self.active_faults.append(fault)
        if fault.kind is FaultKind.BROWN_OUT:
            self._power_up(self._at_ns(fault.end_s))
        elif fault.kind is FaultKind.STUCK_DRDY:
            self._stuck, self._stuck_until_ns = True, self._at_ns(fault.end_s)
            self.next_edge_ns = math.inf
        elif fault.kind is FaultKind.UPSET_REGISTER:
            self._write(CH1SET, self._registers[CH1SET] ^ 0x10, time_ns)

    def _feed_s(self, time_ns: float) -> float:
        return 0.0 if self._zero_ns is None else (time_ns - self._zero_ns) / 1e9

    def _at_ns(self, feed_s: float) -> float:
        """Converts a fault's time in the feed to the clock's time."""
        return math.inf if self._zero_ns is None else self._zero_ns + feed_s * 1e9 - FAULT_EARLY_NS

    @staticmethod
    def _put(reply: bytearray, at: int, data: bytes) -> None:
        reply[at : at + len(data)] = data[: max(len(reply) - at, 0)]
