import os
import signal

from hypothesis import HealthCheck, settings

from scanner.workers.blas import ONE_THREAD

os.environ.update(ONE_THREAD)  # tests run side by side, and more threads would fight over the cores

# A shell's background job ignores Ctrl-C, and so would every program that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
