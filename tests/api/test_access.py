import re
import shutil
import ssl
import subprocess
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest

from app.service import access
from app.service.context import Service
from app.service.roles import Role
from app.service.settings import Settings
from tests.support.commands import local_rto
from tests.support.reactor import POSITION, Reactor, definition, ok, reading, refusal
from tests.support.servers import DATABASES, Server, run_rto, scratch_database

# Reserved for documentation. They only ever appear in headers sent to the test's own server.
FOREIGN_HOST, FOREIGN_ADDRESS = "rebound.example", "192.0.2.7"
PUBLIC = {"/healthz", "/readyz"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture(scope="module", params=DATABASES)
def locked(request, tmp_path_factory):
    """A service with two plants, whose keys were made while it ran."""
    with scratch_database(request.param, tmp_path_factory.mktemp("locked")) as url, Server(url) as server:
        for name in ("a", "b"):
            Reactor.create(server.client, name)
        with closing(Service.open(Settings(database_url=url))) as service:
            keys = {role.value: bearer(access.create_key(service, f"the {role}", role)) for role in Role}
            keys["limited"] = bearer(access.create_key(service, "limited", Role.ENGINEER, ["a", "new"]))
        yield SimpleNamespace(server=server, api=server.client, **keys)


def operations(api, plant_id):
    for path, methods in ok(api.get("/openapi.json"))["paths"].items():
        for method in methods:
            yield method.upper(), re.sub(r"{\w+}", "1", path.replace("{plant_id}", plant_id))


def test_every_route_but_health_and_docs_needs_a_key(locked):
    for method, path in [*operations(locked.api, "a"), ("GET", "/unlisted"), ("GET", "/docs/../v1/plants")]:
        for headers in ({}, bearer("rto_wrong"), {"Authorization": "Basic YTpi"}):
            response = locked.api.request(method, path, headers=headers, content="{")
            assert response.status_code == (200 if path in PUBLIC else 401), path
    assert response.headers["www-authenticate"] == "Bearer"
    assert locked.api.get("/docs").status_code == 200
    for path in ("/console/%2e%2e/v1/plants", "/static-offline-docs/%2e%2e/core.py"):
        assert locked.api.get(path).status_code == 404


def test_each_role_may_do_just_what_it_should(locked):
    def role_needed(method, path):
        action = path.rpartition("/")[2]
        if method == "GET" or action in ("predict", "best-point", "forecast"):
            return Role.VIEWER
        data = ("measurements", "samples", "disturbances", "exclude", "changes")
        answers = ("approve", "reject", "accept", "acknowledge")
        by_operator = action in (*data, *answers, "operator-limits", "grade", "cancel") or method == "PATCH"
        return Role.OPERATOR if by_operator else Role.ENGINEER

    for method, path in operations(locked.api, "absent"):
        for role in Role:
            response = locked.api.request(method, path, headers=getattr(locked, role), json={})
            assert (response.status_code != 403) == role.includes(role_needed(method, path)), (role, method, path)


def test_an_operator_changes_the_mode_and_nothing_else_and_the_log_names_the_key(locked):
    api, path = locked.api, "/v1/plants/b"
    refusal(api.patch(path, json={"mode": "off", "parameters": {"price": 2}}, headers=locked.operator), 403)
    assert ok(api.patch(path, json={"mode": "off"}, headers=locked.operator))["mode"] == "off"
    assert ok(api.get(f"{path}/events", headers=locked.viewer))["items"][-1]["actor"] == "the operator"


def test_a_limited_key_sees_only_its_plants(locked):
    api, key = locked.api, locked.limited
    assert ok(api.get("/v1/me", headers=key))["plants"] == ["a", "new"]
    assert [item["id"] for item in ok(api.get("/v1/plants", headers=key))["items"]] == ["a"]
    for method, path in operations(api, "b"):
        if path.startswith("/v1/plants/"):
            refusal(api.request(method, path, headers=key, json={}), 403)
    refusal(api.post("/v1/plants", json=definition("other"), headers=key), 403)
    ok(api.post("/v1/plants", json=definition("new"), headers=key), 201)


def test_the_metrics_name_only_the_plants_that_a_key_covers(locked):
    def named(key):
        return set(re.findall(r'plant="([^"]*)"', locked.api.get("/metrics/plants", headers=key).text))

    assert named(locked.viewer) >= {"a", "b"}
    assert named(locked.limited) - {"new"} == {"a"}


def test_with_keys_any_host_name_will_do(locked):
    headers = {"Host": FOREIGN_HOST, "X-Forwarded-For": FOREIGN_ADDRESS}
    ok(locked.api.get("/healthz", headers=headers))
    assert locked.api.head("/readyz", headers=headers).status_code == 200
    ok(locked.api.get("/v1/plants", headers=headers | locked.viewer))


def test_keys_are_made_listed_and_revoked_and_only_their_hash_is_kept(sqlite_url, tmp_path):
    (secret,) = local_rto(sqlite_url, "keys", "create", "dcs", "--role", "operator", "--plant", "a").stdout.splitlines()
    assert "taken" in local_rto(sqlite_url, "keys", "create", "dcs", "--role", "viewer", code=1).stderr
    assert re.search(r"dcs +operator +a ", local_rto(sqlite_url, "keys", "list").stdout)
    with Server(sqlite_url) as server:
        assert ok(server.client.get("/v1/me", headers=bearer(secret)))["name"] == "dcs"
        local_rto(sqlite_url, "keys", "revoke", "dcs")
        assert "revoked" in refusal(server.client.get("/v1/me", headers=bearer(secret)), 401)
        refusal(server.client.get("/v1/me"), 401)  # revoking the last key opens nothing
        assert secret not in server.output
    assert not any(secret.encode() in file.read_bytes() for file in tmp_path.iterdir())


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": FOREIGN_HOST},
        {"Host": f"localhost.{FOREIGN_HOST}"},
        {"Host": f"{FOREIGN_HOST}@localhost"},
        {"Host": FOREIGN_ADDRESS},
        {"Origin": f"https://{FOREIGN_HOST}"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"X-Forwarded-For": FOREIGN_ADDRESS},
    ],
)
def test_with_no_key_strangers_are_refused(server, plant_id, headers):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    refusal(reactor.post("/measurements", reading(POSITION), headers=headers), 403)
    refusal(server.client.get("/docs", headers=headers), 403)
    ok(reactor.post("/measurements", reading(POSITION), headers={"Origin": server.url}), 201)


def test_with_no_key_it_will_not_listen_beyond_loopback(sqlite_url):
    assert "rto keys create" in run_rto(sqlite_url, "serve", "--host", "0.0.0.0", "--port", "0", code=1).stderr


@pytest.mark.slow
def test_a_bad_start_gets_a_plain_message(server, sqlite_url):
    assert "--port" in run_rto(sqlite_url, "serve", "--port", server.port, code=1).stderr
    assert "RTO_WORKERS" in run_rto(sqlite_url, "serve", code=1, RTO_WORKERS="many").stderr
    assert "PEM" in run_rto(sqlite_url, "serve", "--tls-cert", "absent.pem", code=1).stderr
    assert "RTO_DATABASE_URL" in run_rto(f"{sqlite_url}/no/folder.db", "serve", code=1).stderr


def test_behind_a_proxy_under_a_prefix(sqlite_url):
    options = ("--root-path", "/rto/", "--allow-unauthenticated", "--allowed-host", "gateway.example")
    with Server(sqlite_url, *options) as server:
        api = server.client
        api.headers.update({"Host": "gateway.example", "X-Forwarded-For": FOREIGN_ADDRESS})
        assert api.post("/v1/plants", json=definition("a")).headers["location"] == "/rto/v1/plants/a"
        assert ok(api.get("/openapi.json"))["servers"] == [{"url": "/rto"}]
        files = re.findall(r"[\"'](/[^\"']+\.(?:js|css|json))[\"']", api.get("/rto/docs").text)
        assert len(files) == 3 and all(file.startswith("/rto/") for file in files)
        for path in [*files, "/rto/v1/plants/a"]:  # whether or not the proxy strips the prefix
            assert api.get(path).status_code == api.get(path.removeprefix("/rto")).status_code == 200
        refusal(api.get("/v1/plants", headers={"Host": FOREIGN_HOST}), 403, "Host")


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.slow
def test_tls(sqlite_url, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=rto -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
    trust = ssl.create_default_context(cafile=cert)
    with Server(sqlite_url, "--tls-cert", cert, "--tls-key", key, verify=trust) as server:
        ok(server.client.get("/v1/plants"))
        with pytest.raises(httpx.TransportError):
            server.client.get(f"http://127.0.0.1:{server.port}/healthz")


def test_an_operator_reports_a_change_and_withdraws_readings_that_another_key_sent(locked):
    reactor, why = Reactor(locked.api, "b"), {"reason": "The analyser was off"}
    path = f"/measurements/{ok(reactor.post('/measurements', reading(POSITION), headers=locked.engineer), 201)['id']}"
    assert ok(reactor.post("/changes", why, headers=locked.operator), 201)["actor"] == "the operator"
    for action, withdrawn in (("exclude", ["waste"]), ("restore", [])):
        one = why | {"outputs": ["waste"]}
        refusal(reactor.post(f"{path}/{action}", one, headers=locked.viewer), 403)
        refusal(reactor.post(f"{path}/{action}", one, headers=locked.limited), 403)
        assert "`outputs`" in refusal(reactor.post(f"{path}/{action}", why, headers=locked.operator), 403)
        assert list(ok(reactor.post(f"{path}/{action}", one, headers=locked.operator))["withdrawn"]) == withdrawn
