"""Runs a command, and prints its seconds and the sum of its processes' peak kilobytes.

Linux passes a parent's peak memory on to its child, so this small process stands in between.
"""

import re
import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path


def note_peaks(parent: int, peaks: dict[int, int]) -> None:
    """Of the helper processes, for as long as the command runs."""
    while True:
        time.sleep(0.5)
        for listing in Path(f"/proc/{parent}/task").glob("*/children"):
            with suppress(OSError, IndexError):
                for child in map(int, listing.read_text().split()):
                    status = Path(f"/proc/{child}/status").read_text()
                    peaks[child] = int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


if __name__ == "__main__":
    start, helpers = time.perf_counter(), dict[int, int]()
    command = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
    threading.Thread(target=note_peaks, args=(command.pid, helpers), daemon=True).start()
    code = command.wait()
    own = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(time.perf_counter() - start, own + sum(helpers.values()))
    sys.exit(code)
