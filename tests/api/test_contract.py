"""The OpenAPI document, limits, logs and metrics."""

import os
import re
import socket
import subprocess
import sys

import pytest

from app.api.examples import PLANT_ID
from app.api.guard import DOCS_FILES
from tests.support.reactor import POSITION, Reactor, definition, ok, reading, refusal
from tests.support.servers import POSTGRES_URL, Server, scratch_database, wait_until

FILES = ("multipart/form-data", "application/octet-stream")
FUZZ_EXAMPLES = os.environ.get("RTO_TEST_FUZZ_EXAMPLES", "8")


def examples_in(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
                values = [item["value"] for item in content.get("examples", {}).values()]
                values += [content["example"]] if "example" in content else []
                assert values or media_type in FILES, f"{method} {path} has no example"
                yield from ((method, path, media_type, value) for value in values)


def test_every_example_succeeds_as_it_stands(sqlite_url):
    with Server(sqlite_url) as server:
        api, tried = server.client, set()
        for method, path, media_type, value in examples_in(ok(api.get("/openapi.json"))):
            if (method, path, str(value)) in tried:
                continue
            tried.add((method, path, str(value)))
            row = 1
            if "{setpoint_id}" in path:  # there must be a proposal to answer
                reactor = Reactor(api, PLANT_ID)
                reactor.patch(mode="advisory")
                reactor.measure({"inputs": {"F_B": 6.2, "T_r": 83}, "outputs": {"profit": 45, "X_G": 0.053}})
                row = reactor.setpoint()["id"]
            if "/alarms/" in path:  # and an alarm to answer
                reactor = Reactor(api, PLANT_ID)
                reactor.measure({"inputs": {"F_B": 6.2, "T_r": 183}, "outputs": {"profit": 45, "X_G": 0.053}})
                reactor.setpoint()
            if path.endswith("/forecast"):  # and a gain to test
                reactor = Reactor(api, PLANT_ID)
                reactor.measure({"inputs": {"F_B": 5.6, "T_r": 83}, "outputs": {"profit": 62, "X_G": 0.06}})
            url = path.format(plant_id=PLANT_ID, measurement_id=row, setpoint_id=row, test_id=row)
            body = {"content": value} if isinstance(value, str) else {"json": value}
            response = api.request(method, url, headers={"Content-Type": media_type}, **body)
            assert response.is_success, (method, path, response.text)
        assert len(tried) >= 14


@pytest.mark.parametrize("answer", ["approve", "reject"])
def test_the_steps_that_the_docs_name_lead_to_a_proposal_that_their_example_answers(server, plant_id, answer):
    api, paths = server.client, ok(server.client.get("/openapi.json"))["paths"]

    def example(path):
        return next(iter(paths[path]["post"]["requestBody"]["content"]["application/json"]["examples"].values()))[
            "value"
        ]

    ok(api.post("/v1/plants", json=example("/v1/plants") | {"id": plant_id}), 201)
    reactor, route = Reactor(api, plant_id), f"/v1/plants/{{plant_id}}/setpoints/{{setpoint_id}}/{answer}"
    reactor.measure(example("/v1/plants/{plant_id}/measurements"))
    reactor.setpoint()
    [row] = next(item for item in paths[route]["post"]["parameters"] if item["name"] == "setpoint_id")[
        "examples"
    ].values()
    ok(api.post(route.format(plant_id=plant_id, setpoint_id=row["value"]), json=example(route)))


def test_the_docs_need_no_internet(server):
    page = server.client.get("/docs").text
    assert "//" not in page and '"validatorUrl": null' in page
    for link in re.findall(r'(?:src|href)="([^"]+)"', page):
        assert server.client.get(link).status_code == 200


def test_a_405_lists_every_method_that_the_path_takes(server):
    def allowed(path):
        response = server.client.request("TRACE", path)
        assert response.headers["allow"] in refusal(response, 405)
        return set(response.headers["allow"].split(", "))

    for path, operations in ok(server.client.get("/openapi.json"))["paths"].items():
        assert allowed(re.sub("{.*?}", "1", path)) - {"HEAD"} == set(map(str.upper, operations)), path
    for path in ("/", "/healthz", f"{DOCS_FILES}/swagger-ui.css"):
        assert allowed(path) == {"GET", "HEAD"}


@pytest.fixture
def strictest_database_url(tmp_path):
    """PostgreSQL, which refuses values that SQLite lets by, where there is one."""
    with scratch_database("postgresql" if POSTGRES_URL else "sqlite", tmp_path) as url:
        yield url


@pytest.mark.slow
def test_schemathesis_finds_no_error_and_no_mismatch(strictest_database_url, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Server(strictest_database_url) as server:
        reactor = Reactor.create(server.client, "fuzzed", mode="advisory")
        reactor.setpoint()
        # Most requests go to a plant that exists, or they would all end at 404. It must not be archived on the way.
        (tmp_path / "schemathesis.toml").write_text(
            '[parameters]\n"path.plant_id" = "fuzzed"\n'
            '[[operations]]\ninclude-method = "DELETE"\nparameters = {"path.plant_id" = "reactor-1"}\n'
        )
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", f"--checks={checks}"]
        options = ["--phases=examples,fuzzing", f"--max-examples={FUZZ_EXAMPLES}", "--generation-deterministic"]
        done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True, timeout=1500)
        assert done.returncode == 0, done.stdout + done.stderr
        assert sum(entry.get("status") == 200 and "fuzzed" in entry["path"] for entry in server.log) > 20
        assert [entry for entry in server.log if entry["level"] == "error"] == []


def test_a_body_past_its_limit_is_refused_by_name(server, plant_id):
    reactor = Reactor.create(server.client, plant_id, with_history=False)
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:  # before any of it is sent
        head = f"POST {reactor.path}/measurements HTTP/1.1\r\nHost: localhost\r\nContent-Length: {10**10}\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
    chunks = (b" " * 2**20 for _ in range(9))
    assert "RTO_MAX_BODY_BYTES" in refusal(server.client.post(f"{reactor.path}/measurements", content=chunks), 413)
    assert "10,000" in refusal(reactor.post("/measurements", [reading(POSITION)] * 10_001), 413)
    assert "definition" in refusal(server.client.post("/v1/plants", json={"id": "x" * 2**20}), 413)
    deep = '{"a":' * 500 + "1" + "}" * 500
    assert "32" in refusal(server.client.patch(reactor.path, content=deep, headers={"Content-Type": "x/json"}), 422)
    inputs = {f"u{number}": {"lower": 0, "upper": 1} for number in range(101)}
    assert "100" in refusal(server.client.post("/v1/plants", json=definition("big", inputs=inputs)), 422, "inputs")
    assert len(reactor.measure([reading(POSITION)] * 10_000)["ids"]) == 10_000


def test_logs_are_json_with_request_ids_and_metrics_count_by_route(server, plant_id):
    reactor = Reactor.create(server.client, plant_id)
    response = server.client.get(f"{reactor.path}/setpoint", headers={"X-Request-ID": plant_id})
    assert response.headers["x-request-id"] == plant_id
    (entry,) = wait_until(lambda: [entry for entry in server.log if entry.get("request_id") == plant_id])
    assert (entry["status"], entry["path"], entry["key"]) == (200, f"{reactor.path}/setpoint", "anonymous")
    assert re.fullmatch(r"\w{32}", server.client.get("/no", headers={"X-Request-ID": 'a"b'}).headers["x-request-id"])

    text = server.client.get("/metrics").text
    assert 'rto_http_requests_total{method="GET",route="/v1/plants/{plant_id}/setpoint",status="200"}' in text
    assert 'rto_solve_seconds_count{job="step",task="step"}' in text and plant_id not in text
