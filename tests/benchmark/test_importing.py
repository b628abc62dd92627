import os

import pytest

from app.benchmark.importing import measure


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs Linux or macOS")
def test_a_short_history_is_imported_and_measured():
    result = measure(moves=3, shape="long")
    assert result.samples == 3 * 360 * 20
    assert result.measurements >= 3
    assert min(result.command_megabytes, result.service_megabytes) > 10
