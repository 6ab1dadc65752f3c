"""`bedside analyze` of 8 and 80 hours, beside NeuroKit2: python -m tests.benchmarks.analyze

It needs `pip install neurokit2`, and 2 GB of memory for it.
"""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import BEDSIDE, cost_of

WRITE = """
import sys, pathlib
from simulator.bed import SimulatedBed
from simulator.edf import write_edf
write_edf(SimulatedBed("night", 0, 3600 * int(sys.argv[2])), pathlib.Path(sys.argv[1]))
"""
NEUROKIT = """
import sys, edfio, neurokit2 as nk
*leads, belt = edfio.read_edf(sys.argv[1]).signals
for lead in leads:
    clean = nk.ecg_clean(lead.data, sampling_rate=250)
    peaks, _ = nk.ecg_peaks(clean, sampling_rate=250)
    nk.ecg_rsp(nk.ecg_rate(peaks, sampling_rate=250, desired_length=len(clean)), sampling_rate=250)
nk.rsp_process(belt.data, sampling_rate=250)
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        files, ours = {hours: Path(folder, f"{hours}.edf") for hours in (8, 80)}, {}
        for hours, file in files.items():
            cost_of(sys.executable, "-c", WRITE, file, hours)
            ours[hours] = cost_of(*BEDSIDE, "analyze", file, "--out", folder, "--format=csv")
            print(
                f"bedside, {hours} h: {ours[hours].cpu_s:.1f} s of CPU, {ours[hours].peak_mb:.0f} MB",
                flush=True,
            )
        peer = cost_of(sys.executable, "-c", NEUROKIT, files[8])
    print(f"NeuroKit2, 8 h: {peer.cpu_s:.1f} s of CPU, {peer.peak_mb:.0f} MB")
    print(f"NeuroKit2 takes {peer.cpu_s / ours[8].cpu_s:.1f} times our CPU.")
    print(f"80 h take {ours[80].cpu_s / ours[8].cpu_s:.1f} times the CPU of 8 h.")


if __name__ == "__main__":
    main()
