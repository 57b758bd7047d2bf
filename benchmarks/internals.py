"""What the hand-written LLVM is worth."""

import subprocess
import sys
from tempfile import TemporaryDirectory

from benchmarks.common import Row, Rows

# Each is run before any kernel is imported.
WITHOUT = {
    "As it is": "",
    "No hand-written LLVM": "import sys; sys.modules['geohaz.kernel.vectors'] = None",
}
_TIMED = """
import warnings, geohaz
from benchmarks.common import seconds
warnings.simplefilter("ignore")
box = (-122.6, 37.4, -121.8, 38)
print(seconds(lambda: geohaz.hazard_map(preset="shedlock1980", bounds=box)))
print(seconds(lambda: geohaz.hazard_map(preset="ncep1996", curves=True, bounds=box)))
print(seconds(lambda: geohaz.hazard_map(preset="nshm2023", bounds=box), 3))
"""


def internals() -> Rows:
    """With and without the hand-written LLVM.

    Warm `hazard_map` calls on two cores, for 470,000 cells of 100 m: `shedlock1980`, `ncep1996`
    with 20 levels, and `nshm2023`.
    """
    for what, change in WITHOUT.items():
        with TemporaryDirectory() as cache:
            script = f"import os; os.environ['NUMBA_CACHE_DIR'] = {cache!r}\n{change}\n{_TIMED}"
            printed = subprocess.check_output([sys.executable, "-c", script], text=True)
        yield Row(what, ", ".join(f"{float(word):.2f} s" for word in printed.split()))
