"""`python -m benchmarks.envelopes`: time and memory of the paper's example, and of ten times its samples."""

import resource
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.timing import peak_megabytes

EXAMPLES = Path(__file__).parent.parent / "examples"
STAGE = (
    "fet.py --card power_fet.toml --thermal mounting.toml --frequency 835MHz --ic 300mA --vce 8 --load 24 --zl 0=0 "
    "--ambient 290K --power 13.35dBm --harmonics 4"
)
SECONDS, MEGABYTES, GROWTH = 20, 1000, 13  # the targets


def measure(bits: int) -> tuple[float, float, float]:
    """The whole process, with both of its runs: seconds on the clock and of the processor, and megabytes."""
    start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    stage = [str(EXAMPLES / word) if word.endswith((".py", ".toml")) else word for word in STAGE.split()]
    command = [sys.executable, "-m", "modelgen", "envelope", *stage, "--bits", str(bits)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    megabytes = peak_megabytes(process)
    if process.returncode:
        raise RuntimeError(f"the envelope of {bits} bits failed")
    return time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used, megabytes


def print_table() -> bool:
    """Returns whether the targets are met."""
    runs = {bits: measure(bits) for bits in (8, 512, 5120)}
    print("| Samples | Seconds | Processor seconds | MB |\n|---|---|---|---|")
    for bits, (seconds, used, megabytes) in runs.items():
        print(f"| {4 * bits:,} | {seconds:.1f} | {used:.1f} | {megabytes:.0f} |")
    start_up, paper, tenfold = (used for _, used, _ in runs.values())
    growth = (tenfold - start_up) / (paper - start_up)
    print(f"\nBeyond the shortest run, ten times the samples take {growth:.1f} times the processor's time.")
    return runs[512][0] < SECONDS and runs[512][2] < MEGABYTES and growth < GROWTH


if __name__ == "__main__":
    sys.exit(not print_table())
