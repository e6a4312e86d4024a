"""Put on a server's PYTHONPATH, this makes all its processes read the time from a file."""

import os
import time
from pathlib import Path

time.time = lambda: float(Path(os.environ["FROZEN_CLOCK"]).read_text())
