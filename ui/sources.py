"""Turns `record --source` into a source of samples, at the pace that was asked for."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from appliance.config import Config
from drivers.blocks import until
from drivers.errors import InputError
from drivers.pacing import paced
from drivers.source import Block, Source

CHIP, EMULATOR, SIMULATOR = "ads1298", "emulator", "simulator"


@dataclass(frozen=True)
class Wish:
    source: str
    scenario: str
    seed: int
    speed: float | None  # None for as fast as possible
    duration_s: float | None
    fast_forward_s: float | None
    ecg: tuple[str, ...]
    belt: str | None
    rate_hz: float | None

    @property
    def real_time(self) -> bool:
        return self.speed == 1 and not self.fast_forward_s

    @property
    def is_file(self) -> bool:
        return self.source not in (CHIP, EMULATOR, SIMULATOR)


def open_source(wish: Wish, config: Config) -> Source:
    """Each kind is imported only when it is wanted."""
    if wish.is_file:
        return _open_file(wish)
    if wish.ecg or wish.belt or wish.rate_hz:
        raise InputError(
            "--ecg, --belt and --fs are for a file. The chip's channels are set in the configuration."
        )
    if wish.source == CHIP:
        if not wish.real_time:
            raise InputError("The chip runs in real time. Leave out --speed, or add --source simulator.")
        from drivers.ads1298.source import ChipSource

        return ChipSource(config.chip)
    from simulator.bed import SimulatedBed

    sensors = [each.sensor for each in config.chip.inputs]
    bed = SimulatedBed(
        wish.scenario, wish.seed, wish.duration_s, rate_hz=config.chip.rate_hz, sensors=sensors
    )
    if wish.source == SIMULATOR:
        return bed
    from simulator.ads1298.source import EmulatedSource

    return EmulatedSource(config.chip, bed, wish.speed)


def blocks_of(source: Source, wish: Wish) -> Generator[Block, None, None]:
    with closing(source.blocks()) as given:
        keeps_its_own_pace = wish.source in (CHIP, EMULATOR)
        if wish.speed is None or keeps_its_own_pace:
            blocks: Iterator[Block] = given
        else:
            blocks = paced(given, source.channels, wish.speed, wish.fast_forward_s or 0.0)
        yield from until(blocks, source.channels, wish.duration_s)


def _open_file(wish: Wish) -> Source:
    from ui.files import open_and_announce

    path = Path(wish.source)
    if wish.source.isalnum() and not list(Path().glob(f"{path}*")):
        raise InputError(
            f"--source is {CHIP}, {EMULATOR}, {SIMULATOR} or a file, and there is no file {path}."
        )
    return open_and_announce(path, wish.ecg, wish.belt, wish.rate_hz)
