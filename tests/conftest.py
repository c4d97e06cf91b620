import os
import signal
from pathlib import Path

from hypothesis import HealthCheck, settings

# The tests share one cache, and leave the user's alone.
os.environ.setdefault("XORWEAVE_CACHE", str(Path(__file__).parents[1] / ".xorweave_cache"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell ignores Ctrl-C for a job in the background, but some tests send it to themselves.
signal.signal(signal.SIGINT, signal.default_int_handler)
