"""Speed and size, each beside a baseline in the same run. `python -m benchmarks --help` lists the sections."""

from exactint.model.budget import use_one_thread

use_one_thread()
