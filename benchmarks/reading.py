"""`python -m benchmarks.reading FILE.va` times two reads of a large module, such as PSP 103, beside OpenVAF's compile.

Each read is a process of its own, with a cache folder that starts empty. The times are the processor's, less Python's
start.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from modelgen.simulation.drivers.process import require

FIRST_TO_OPENVAF, SECOND_TO_FIRST = 10, 0.2
_READ = """
import sys, time
from modelgen.frontends.veriloga import module_reader
from modelgen.models.veriloga_file import ModuleOptions, read_veriloga
start = time.process_time()
read_veriloga(sys.argv[1], ModuleOptions())
print(time.process_time() - start)
"""


def main(file: Path) -> bool:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as folder:
        subprocess.run([require("openvaf-r"), file, "-o", Path(folder, "model.osdi")], check=True, capture_output=True)
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        openvaf, environment = usage.ru_utime + usage.ru_stime, os.environ | {"MODELGEN_CACHE": folder}
        first, second = (
            float(subprocess.check_output([sys.executable, "-c", _READ, file], env=environment)) for _ in range(2)
        )
    print(f"OpenVAF's compile: {openvaf:.2f} s")
    print(f"First read: {first:.2f} s, {first / openvaf:.2f} times that (target: under {FIRST_TO_OPENVAF})")
    print(f"Second read: {second:.2f} s, {second / first:.2f} of the first (target: under {SECOND_TO_FIRST})")
    return first < FIRST_TO_OPENVAF * openvaf and second < SECOND_TO_FIRST * first


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    sys.exit(not main(Path(sys.argv[1])))
