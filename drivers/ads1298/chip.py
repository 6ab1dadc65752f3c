"""Resets, identifies, configures and reads the chip over SPI."""

from contextlib import suppress
from enum import IntEnum
from functools import partial

from drivers.ads1298 import registers
from drivers.ads1298.registers import MODELS, Model, Register, Signal
from drivers.ads1298.settings import OFF, ChipSettings
from drivers.ads1298.wiring import SPI_HZ, Host, Wiring
from drivers.errors import BedsideError

POWER_UP_S = 1.0  # the datasheet asks for 128 ms and a charged VCAP1, which has taken a board 500 ms
REFERENCE_SETTLES_S = 0.15
PAUSE_S = 0.001  # far more than the 18 clock cycles after a reset and the 4 after SDATAC
CS_HOLD_US = 3  # 4 cycles of a slow clock, between the last bit and CS rising
_BUS_SETTINGS = SPI_HZ, CS_HOLD_US, 8  # the last is the bits of a word
IDENTIFY_ATTEMPTS = 3
ADS1299_IDS = (0x3C, 0x3D, 0x3E)  # with 4, 6 and 8 channels
BAD_POWER_UP_IDS = (0x80, 0xC0)  # bit 4, which is always 1, reads 0 (TI E2E threads 987031 and 1551152)


class Opcode(IntEnum):
    """Lists the chip's SPI commands, by their names in the datasheet."""

    RESET = 0x06
    START = 0x08
    SDATAC = 0x11
    RDATA = 0x12
    RREG = 0x20
    WREG = 0x40


class ChipError(BedsideError):
    """The chip is absent, or not as it was set up. Starting it afresh may help."""


class Chip:
    """Starts the conversions of an ADS1294, ADS1296 or ADS1298 that has had power for POWER_UP_S.

    Samples are fetched with RDATA: unlike a read in RDATAC mode, it may span the next conversion unharmed,
    and it leaves the registers readable.
    """

    def __init__(self, host: Host, wiring: Wiring, settings: ChipSettings, signal: Signal) -> None:
        self._host, self._wiring, self._settings = host, wiring, settings
        self.model = self._identify()
        self._require_channels()
        self._wanted = registers.configuration(settings, self.model, signal)
        read_data = bytes([Opcode.RDATA]) + bytes(3 + 3 * self.model.channels)
        # Gives a byte to ignore, then the newest sample: three bytes of status, and three a channel.
        self.fetch = partial(self._wiring.spi.xfer, read_data, *_BUS_SETTINGS)
        self._configure()
        while wiring.lines.wait_edge_events(0):  # from before the reset
            wiring.lines.read_edge_events()
        self._command(Opcode.START)

    def verify(self) -> None:
        """Raises ChipError unless the registers are as they were written."""
        for _ in range(2):  # one garbled reply is no reason for a gap
            found = self._read_registers()
            difference = registers.first_difference(self._wanted, found)
            if difference is None:
                return
        if found[Register.ID] not in MODELS:
            raise ChipError(
                "The ADS1298 has stopped answering, as after a brown-out. Check its power and its SPI wires."
            )
        raise ChipError(
            f"The ADS1298 does not keep its settings: {difference}. Check its power, and shorten its wires."
        )

    def shut_down(self) -> None:
        """Resets the chip, which ends the conversions, the driven leg and the lead-off current."""
        with suppress(OSError):
            self._reset()

    def _identify(self) -> Model:
        replies = []
        for _ in range(IDENTIFY_ATTEMPTS):
            self._reset()
            # Twice, since a floating bus gives a valid ID once in 43 times.
            first, second = (self._read_registers()[Register.ID] for _ in range(2))
            if first == second and first in MODELS:
                return MODELS[first]
            replies += [first, second]
        raise ChipError(_explain_identity(replies))

    def _require_channels(self) -> None:
        for each in self._settings.inputs:
            if each.channel > self.model.channels:
                raise ChipError(
                    f"{each.sensor}_channel is {each.channel}, but this {self.model.name} has only "
                    f"{self.model.channels} channels. Correct it under [chip]."
                )

    def _reset(self) -> None:
        if self._settings.reset_pin != OFF:
            levels = self._host.gpiod.line.Value
            for level in (levels.INACTIVE, levels.ACTIVE):
                self._wiring.lines.set_value(self._settings.reset_pin, level)
                self._host.sleep(PAUSE_S)
        # It may be streaming now, and a reset makes it stream again. While it does, it ignores its registers.
        for opcode in (Opcode.SDATAC, Opcode.RESET, Opcode.SDATAC):
            self._command(opcode)

    def _configure(self) -> None:
        self._write(Register.CONFIG3, self._wanted[Register.CONFIG3])
        self._host.sleep(REFERENCE_SETTLES_S)
        for register, value in self._wanted.items():
            self._write(register, value)
        self.verify()

    def _command(self, opcode: Opcode) -> None:
        self._transfer(bytes([opcode]))
        self._host.sleep(PAUSE_S)

    def _write(self, register: Register, value: int) -> None:
        self._transfer(bytes([Opcode.WREG | register, 0, value]))

    def _read_registers(self) -> bytes:
        count = max(Register) + 1
        return self._transfer(bytes([Opcode.RREG, count - 1]) + bytes(count))[2:]

    def _transfer(self, sent: bytes) -> bytes:
        # Never a list: spidev would overwrite it with the reply, whose bytes would go out next as opcodes.
        return bytes(self._wiring.spi.xfer(sent, *_BUS_SETTINGS))


def _explain_identity(replies: list[int]) -> str:
    identity = replies[-1]
    if len(set(replies)) > 1:
        return (
            f"The chip's ID changes from read to read ({bytes(replies).hex(' ').upper()}): the SPI bus is "
            "floating. Check the DOUT, CS and ground wires, and the board's power."
        )
    if identity in (0x00, 0xFF):
        return (
            f"No chip answers on the SPI bus (every bit reads {identity & 1}). Check the board's power, "
            "the four SPI wires, and that PWDN, RESET and CLKSEL are high."
        )
    if identity in BAD_POWER_UP_IDS:
        return (
            f"The chip's ID is {identity:02X}, so it has not powered up properly. Switch the power off for "
            "10 s. If it recurs, check both supplies, and that VCAP1 passes 1.1 V."
        )
    if identity in ADS1299_IDS:
        return (
            "This chip is an ADS1299, whose registers mean other things. Use an ADS1294, ADS1296 or ADS1298."
        )
    return (
        f"The chip's ID is {identity:02X}, which is no ADS1294, ADS1296 or ADS1298. "
        "Check the part, and spi_bus and spi_device under [chip]."
    )
