from data.conftest import public as public
from estimate.conftest import benchmark_module as benchmark_module
