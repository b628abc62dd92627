import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from app.client import ApiClient, ApiError

HANG_UP = None


@pytest.fixture
def scripted():
    """A real HTTP server that gives the replies in `replies`, repeating the last, and records what it was sent."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.seen.append((self.path, self.headers))
            reply = server.replies.pop(0) if len(server.replies) > 1 else server.replies[0]
            if reply is HANG_UP:
                return
            status, body = reply
            self.send_response(status)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.seen, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_post_keeps_one_idempotency_key_through_its_retries(scripted):
    scripted.replies = [HANG_UP, (503, {"detail": "Busy."}), (201, {})]
    with ApiClient(scripted.url, " secret\n", patience=30) as api:
        assert api.post("/x", json={}).status_code == 201
        api.post("/x", json={})
    keys = [headers["Idempotency-Key"] for _, headers in scripted.seen]
    assert keys[0] == keys[1] == keys[2] != keys[3]
    assert scripted.seen[0][1]["Authorization"] == "Bearer secret"


def test_a_refusal_is_not_retried_and_lists_its_fields(scripted):
    scripted.replies = [(422, {"detail": "Not valid.", "errors": [{"field": "inputs.T", "message": "Add it."}]})]
    with ApiClient(scripted.url) as api, pytest.raises(ApiError) as caught:
        api.post("/x", json={})
    assert (str(caught.value), caught.value.status) == ("Not valid.\n  inputs.T: Add it.", 422)
    assert len(scripted.seen) == 1


@pytest.mark.parametrize(("reply", "words"), [((502, "<html>"), "answered 502"), (HANG_UP, "No answer from")])
def test_patience_runs_out(scripted, reply, words):
    scripted.replies = [reply]
    with ApiClient(scripted.url, patience=0.15) as api, pytest.raises(ApiError, match=words):
        api.get("/x")
    assert len(scripted.seen) > 1


def test_a_slow_solve_is_awaited_under_a_path_prefix_and_past_a_proxy_setting(scripted, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", scripted.url)  # a proxied request would show a whole URL as its path
    scripted.replies = [(202, {}), (200, {"id": 1})]
    with ApiClient(f"{scripted.url}/rto/") as api:
        assert api.setpoint("a/b") == {"id": 1}
    assert [path for path, _ in scripted.seen] == ["/rto/v1/plants/a%2Fb/setpoint?wait=30"] * 2


@pytest.mark.parametrize("url", ["", "ftp://127.0.0.1", "http://127.0.0.1:port", "http://127.0.0.1:99999"])
def test_a_bad_address_is_named(url):
    with pytest.raises(ApiError, match="not a server's address"):
        ApiClient(url)
