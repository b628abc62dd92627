import gc
import os
import uuid

# Before NumPy loads: tests run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from tests.support.servers import DATABASES, Server, scratch_database


def pytest_collection_finish():
    gc.freeze()  # or each full collection would look through every module again


def _shared_server(kind, tmp_path_factory):
    with scratch_database(kind, tmp_path_factory.mktemp("shared")) as url, Server(url) as running:
        yield running


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A service on SQLite that all tests share. Give it no keys, and use `plant_id`."""
    yield from _shared_server("sqlite", tmp_path_factory)


@pytest.fixture(scope="session")
def postgres_server(tmp_path_factory):
    yield from _shared_server("postgresql", tmp_path_factory)


@pytest.fixture(params=DATABASES)
def any_server(request):
    """The shared service on each database in turn."""
    return request.getfixturevalue("server" if request.param == "sqlite" else "postgres_server")


@pytest.fixture
def api(any_server):
    return any_server.client


@pytest.fixture
def plant_id():
    return f"plant-{uuid.uuid4().hex[:12]}"


@pytest.fixture(params=DATABASES)
def database_url(request, tmp_path):
    """An empty database of each kind in turn."""
    with scratch_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'rto.db'}"
