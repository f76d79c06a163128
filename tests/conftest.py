import os

from hypothesis import HealthCheck, settings

from scanner.workers.blas import ONE_THREAD

os.environ.update(ONE_THREAD)  # tests run side by side, and more threads would fight over the cores

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
