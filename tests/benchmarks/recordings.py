"""Times the readers of text on 6 and 60 minutes, and their limits: python -m tests.benchmarks.recordings"""

import bz2
import gzip
import json
import math
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import cost_of

RATE_HZ = 200
READ = """
import sys, pathlib
from drivers.recordings import open_recording
for block in open_recording(pathlib.Path(sys.argv[1]), ecg=sys.argv[2:]).blocks():
    pass
"""
REFUSE = """
import sys, pathlib
from drivers.errors import InputError
from drivers.recordings import open_recording
try:
    open_recording(pathlib.Path(sys.argv[1]))
except InputError as error:
    sys.exit("unpacks past the limit" not in str(error))
sys.exit(1)
"""
# Of each layout: its file's name, its header, a row, and the column of the ECG.
LAYOUTS = {
    "OpenBCI, a third lost": (
        "a.txt",
        "%OpenBCI Raw EXG Data\n%Sample Rate = 200 Hz\nSample Index, EXG Channel 0, Timestamp\n",
        lambda i, v: f"{i % 256}, {v}, {1.7e9 + i // 10 / 20:.3f}\n" * (i // 2 * 7919 % 101 < 67),
        "2",
    ),
    "LabChart": (
        "a.txt",
        "Interval=\t0.005 s\nChannelTitle=\tECG\tResp\nRange=\t2 mV\t10 V\n",
        lambda i, v: f"{i / RATE_HZ}\t{v}\t{-v}\n",
        "2",
    ),
    "AcqKnowledge": (
        "a.txt",
        "a.acq\n5 msec/sample\n2 channels\nECG\nmV\nRSP\nVolts\nsec\tCH1\tCH2\n",
        lambda i, v: f"{i / RATE_HZ}\t{v}\t{-v}\n",
        "2",
    ),
    "Shimmer": (
        "a.csv",
        "S_Timestamp_Unix_CAL\tS_ECG_LA-RA_24BIT_CAL\nms\tmV\n",
        lambda i, v: f"{1_700_000_000_000 + 5 * i}\t{v}\n",
        "2",
    ),
    "BIDS, compressed": ("a_physio.tsv.gz", "", lambda i, v: f"{v}\t{-v}\n", "1"),
    "Two electrodes": ("a.csv", "time_s,A,B\n", lambda i, v: f"{i / RATE_HZ},{v},{-v}\n", "A-B"),
}


def write(path, header, row, minutes):
    with (gzip.open if path.suffix == ".gz" else open)(path, "wt") as file:
        file.write(header)
        file.writelines(row(i, round(math.sin(i * i), 4)) for i in range(minutes * 60 * RATE_HZ))


def main():
    idle = cost_of(sys.executable, "-c", "import drivers.recordings")
    print(f"Imports take {idle.cpu_s:.2f} s of CPU, which is left out of the ratios.")
    with tempfile.TemporaryDirectory() as folder:
        sidecar = {"SamplingFrequency": RATE_HZ, "Columns": ["cardiac", "respiratory"]}
        Path(folder, "a_physio.json").write_text(json.dumps(sidecar))
        for layout, (name, header, row, ecg) in LAYOUTS.items():
            costs = []
            for minutes in (6, 60):
                write(Path(folder, name), header, row, minutes)
                costs.append(cost_of(sys.executable, "-c", READ, Path(folder, name), ecg))
            short, long = costs
            print(
                f"{layout}: {short.cpu_s:.2f} s and {long.cpu_s:.2f} s of CPU, "
                f"{(long.cpu_s - idle.cpu_s) / (short.cpu_s - idle.cpu_s):.1f} times; "
                f"{short.peak_mb:.0f} MB and {long.peak_mb:.0f} MB",
                flush=True,
            )
        for packing in (gzip, bz2):
            member, path = packing.compress(b"0\n" * 500_000), Path(folder, "packed")
            with path.open("wb") as file:
                file.writelines(member for _ in range(40_000))
            cost = cost_of(sys.executable, "-c", REFUSE, path)
            print(
                f"40 GB in {path.stat().st_size / 1e6:.1f} MB of {packing.__name__}: "
                f"refused after {cost.cpu_s:.2f} s of CPU, in {cost.peak_mb:.0f} MB"
            )


if __name__ == "__main__":
    main()
