from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from app.benchmark.console import FLAGS
from app.service import access
from app.service.context import Service
from app.service.roles import Role
from app.service.settings import Settings
from tests.support.browser import BROWSER, Console
from tests.support.servers import Server, scratch_database

PREFIX = "/site/rto"
PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A service as a plant would run it: with keys, and under a path prefix."""
    with scratch_database("sqlite", tmp_path_factory.mktemp("console")) as url:
        with closing(Service.open(Settings(database_url=url))) as service:
            keys = {role.value: access.create_key(service, f"the {role}", role) for role in Role}
        with Server(url, "--root-path", PREFIX) as server:
            headers = {"Authorization": f"Bearer {keys['engineer']}"}
            with httpx.Client(base_url=server.url, headers=headers, timeout=90, trust_env=False) as api:
                yield SimpleNamespace(server=server, url=server.url + PREFIX, api=api, keys=keys)


@pytest.fixture
def make_key(site):
    with closing(Service.open(Settings(database_url=site.server.database_url))) as service:

        def make(name, role, plants=None):
            """Returns a function that revokes it."""
            site.keys[name] = access.create_key(service, name, role, plants)
            return lambda: access.revoke_key(service, name)

        yield make


# Not for the whole session: while Playwright runs, its event loop would break other tests' asyncio.run.
@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=BROWSER, args=FLAGS)) as running,
    ):
        yield running


@pytest.fixture
def console(browser, site):
    """Fails the test on any error in the browser's console, and on any request that leaves the service."""
    with closing(browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="Europe/Berlin")) as context:
        context.set_default_timeout(PATIENCE_MS)
        watched = Console(context.new_page(), site.url, site.keys)
        yield watched
        watched.check()
