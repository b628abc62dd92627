"""The HTTP client that the commands and the bridge share: safe retries, and refusals as plain messages."""

import ipaddress
import ssl
import time
import uuid
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx

PASSING_FAULTS = (429, 502, 503, 504)
SOLVE_WAIT = 30
PAGE = 1000


class ApiError(Exception):
    """A request that failed for good. `status` is None when no answer came."""

    def __init__(self, message: str, status: int | None = None, problem: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.problem = problem or {}

    @property
    def fields(self) -> list[tuple[str, str]]:
        """Each field that the server objects to, with its message."""
        return _fields(self.problem)


class ApiClient:
    def __init__(
        self,
        url: str,
        key: str | None = None,
        ca_file: Path | None = None,
        *,
        patience: float = 3.0,
        timeout: float = 120.0,
    ) -> None:
        """`patience` is for how many seconds a server that is down or busy is tried again."""
        base = _base_url(url)
        key = (key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise ApiError("The API key has a character that no key has. Copy it again.")
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self.patience = patience
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(timeout, connect=min(timeout, 5.0)),
            verify=_trust(ca_file) if base.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            trust_env=not _is_loopback(base.host),  # a company's proxy cannot reach this machine's loopback
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    @staticmethod
    def plant_path(plant: str, *rest: str) -> str:
        # Dots are escaped too, or an id of ".." would climb out of the path.
        return "/".join(["/v1/plants", quote(plant, safe="") if plant.strip(".") else "%2E" * len(plant), *rest])

    def get(self, path: str, **options: Any) -> httpx.Response:
        return self.request("GET", path, **options)

    def post(self, path: str, **options: Any) -> httpx.Response:
        return self.request("POST", path, **options)

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Send, with httpx's options, until it succeeds or patience runs out. The body must be repeatable."""
        if method == "POST":
            # One key for all tries: if only the answer was lost, the server stores nothing twice.
            options["headers"] = {"Idempotency-Key": uuid.uuid4().hex, **(options.get("headers") or {})}
        deadline = None
        pause = 0.1
        while True:
            try:
                response = self._http.request(method, path, **options)
            except httpx.RequestError as cause:
                error, wait = self._unreachable(cause), pause
                if "SSL" in str(cause):
                    raise error from None
            else:
                if response.is_success:
                    return response
                error, wait = self._refusal(response), max(pause, _retry_after(response))
                if response.status_code not in PASSING_FAULTS:
                    raise error
            deadline = deadline or time.monotonic() + self.patience
            if (remaining := deadline - time.monotonic()) <= 0:
                raise error
            time.sleep(min(wait, remaining))
            pause = min(2 * pause, 2.0)

    def plant(self, plant: str) -> dict[str, Any]:
        """Its definition and state, without a table model's cases."""
        return dict(self.get(self.plant_path(plant), params={"rows": False}).json())

    def setpoint(self, plant: str, wait: float = 600.0) -> dict[str, Any]:
        """The plant's next setpoint, once it is solved."""
        deadline = time.monotonic() + wait
        while True:
            seconds = int(max(0, min(SOLVE_WAIT, deadline - time.monotonic() + 0.5)))
            response = self.get(self.plant_path(plant, "setpoint"), params={"wait": seconds})
            if response.status_code != 202:
                return dict(response.json())
            if (remaining := deadline - time.monotonic()) <= 0:
                raise ApiError(f"The setpoint is still being solved after {wait:g} s. Ask again later.", 202)
            time.sleep(min(max(_retry_after(response), 0.1), remaining))

    def acknowledge_alarm(
        self, plant: str, kind: str, variable: str | None = None, reason: str | None = None
    ) -> list[dict[str, Any]]:
        """Mark it as seen, and change nothing else. Gives the plant's alarms."""
        return self._answer_alarm(plant, "acknowledge", kind, variable, reason)

    def override_alarm(
        self, plant: str, kind: str, variable: str | None = None, *, reason: str
    ) -> list[dict[str, Any]]:
        """Let moves resume, as the alarm's `override` says. Gives the plant's alarms."""
        return self._answer_alarm(plant, "accept", kind, variable, reason)

    def _answer_alarm(
        self, plant: str, action: str, kind: str, variable: str | None, reason: str | None
    ) -> list[dict[str, Any]]:
        body = {"kind": kind, "variable": variable, "reason": reason}
        return list(self.post(self.plant_path(plant, "alarms", action), json=body).json()["alarms"])

    def choose_grade(self, plant: str, grade: str | None, reason: str | None = None) -> dict[str, Any]:
        """One of the definition's `grades`, or with None the definition as it stands. Gives the plant."""
        body = {"grade": grade, "reason": reason}
        return dict(self.request("PUT", self.plant_path(plant, "grade"), json=body).json())

    def report_change(
        self, plant: str, reason: str, outputs: Sequence[str] | None = None, time: datetime | str | None = None
    ) -> dict[str, Any]:
        """Say that the plant changed, or only these outputs. With no `time`, after the measurements so far."""
        body = {"reason": reason, "outputs": outputs, "time": time.isoformat() if isinstance(time, datetime) else time}
        return dict(self.post(self.plant_path(plant, "changes"), json=body).json())

    def changes(self, plant: str) -> list[dict[str, Any]]:
        """All that were reported, oldest first."""
        items, params = [], {"limit": PAGE}
        while True:
            page = self.get(self.plant_path(plant, "changes"), params=params).json()
            items += page["items"]
            if not page["next"]:
                return items
            params["cursor"] = page["next"]

    def exclude(
        self, plant: str, measurement: int, reason: str, outputs: Sequence[str] | None = None
    ) -> dict[str, Any]:
        """Keep a measurement from the optimiser, or only the readings of these outputs. Gives the measurement."""
        return self._mark(plant, measurement, "exclude", reason, outputs)

    def restore(
        self, plant: str, measurement: int, reason: str, outputs: Sequence[str] | None = None
    ) -> dict[str, Any]:
        """Undo `exclude`."""
        return self._mark(plant, measurement, "restore", reason, outputs)

    def _mark(
        self, plant: str, measurement: int, action: str, reason: str, outputs: Sequence[str] | None
    ) -> dict[str, Any]:
        body = {"reason": reason} | ({} if outputs is None else {"outputs": outputs})
        return dict(self.post(self.plant_path(plant, "measurements", str(measurement), action), json=body).json())

    def _unreachable(self, cause: httpx.RequestError) -> ApiError:
        if "CERTIFICATE_VERIFY_FAILED" in str(cause):
            mend = "If your site signs its own certificates, give its CA certificate with --ca-file."
        else:
            mend = "Check the address, and that the server is running."
        return ApiError(f"No answer from {self.url} ({str(cause).rstrip('.') or type(cause).__name__}). {mend}")

    def _refusal(self, response: httpx.Response) -> ApiError:
        try:
            problem = response.json()
        except ValueError:
            problem = None
        if not isinstance(problem, dict) or not isinstance(problem.get("detail"), str):
            mend = f"It points to {response.headers['location']}." if "location" in response.headers else ""
            message = f"{self.url} answered {response.status_code} {response.reason_phrase}. {mend}"
            return ApiError(message.strip(), response.status_code)
        detail = problem["detail"]
        lines = [detail] + [
            f"  {field}: {message}" if field else f"  {message}"
            for field, message in _fields(problem)
            if message not in detail or field not in detail
        ]
        if response.status_code == 401:
            lines.append("Give a key with --key, or in RTO_API_KEY.")
        return ApiError("\n".join(lines), response.status_code, problem)


def definition_in_force(plant: dict[str, Any]) -> dict[str, Any]:
    """Of a plant as the service gives it: with the patch of its present grade."""
    from app.plant.grades import with_grade  # here, so that a command which needs no schema starts quickly

    return with_grade(plant["definition"], plant.get("grade"))


def _fields(problem: dict[str, Any]) -> list[tuple[str, str]]:
    errors = problem.get("errors")
    entries = [entry for entry in errors if isinstance(entry, dict)] if isinstance(errors, list) else []
    return [(str(entry.get("field") or ""), str(entry.get("message", ""))) for entry in entries]


def _base_url(url: str) -> httpx.URL:
    try:
        base = httpx.URL(url.strip() if "://" in url else f"http://{url.strip()}")
        if base.scheme in ("http", "https") and base.host and (base.port or 0) < 65536:
            return base
    except httpx.InvalidURL:
        pass
    raise ApiError(f"{url!r} is not a server's address. Give one such as http://127.0.0.1:8000.")


def _trust(ca_file: Path | None) -> ssl.SSLContext:
    """The given authority, or those of the operating system, where a company installs its own."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise ApiError(f"Cannot read certificates from {ca_file} ({error}). Give a PEM file.") from None


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _retry_after(response: httpx.Response) -> float:
    value = response.headers.get("Retry-After", "")
    return float(value) if value.isdecimal() else 0.0
