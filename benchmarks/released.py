"""The source of the last release, so that a benchmark can time it in the same run as today's.

Run it in a subprocess with both PYTHONPATH and the working directory set to its folder:
`python -m` and `python -c` look in the working directory first.
"""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

RELEASE = "0318834"

_CHECKOUT = Path(__file__).resolve().parents[1]


@contextmanager
def released_source() -> Iterator[Path]:
    """A temporary folder with the files of `RELEASE`. Ends the run if git cannot give them."""
    with tempfile.TemporaryDirectory(prefix="twinpath-released-") as folder:
        try:
            archive = subprocess.run(
                ["git", "archive", RELEASE], cwd=_CHECKOUT, capture_output=True, check=True
            )
        except (FileNotFoundError, subprocess.CalledProcessError):
            raise SystemExit(
                f"cannot unpack commit {RELEASE}: this needs git, and a clone with its history"
            ) from None
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)
