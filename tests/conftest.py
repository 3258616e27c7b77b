from hypothesis import HealthCheck, settings

from mihlab.engines.clock import VirtualLoop
from tests.support.clocks import PatientLoop

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_asyncio_loop_factories(item):
    if item.get_closest_marker("real_io"):
        return {"real_io": PatientLoop}
    return {"virtual": VirtualLoop}
