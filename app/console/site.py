"""Serves the console's files. They hold no plant data, so they need no key."""

import gzip
import hashlib
import re
from base64 import b64encode
from dataclasses import dataclass
from functools import cache
from html import escape
from importlib.metadata import distribution
from pathlib import Path
from string import Template

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse

from app.service import access
from app.service.context import Service
from app.store.database import DatabaseUnavailableError

HERE = Path(__file__).parent
PLOTLY = "plotly.js"
# Not from `mimetypes`: a Windows registry may call .js plain text, and a browser then refuses the modules.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# plotly.js adds an empty <style> and fills it by script, so the empty text is the one inline style allowed.
_EMPTY_TEXT = b64encode(hashlib.sha256(b"").digest()).decode()
POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{_EMPTY_TEXT}'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)


@dataclass(frozen=True)
class Asset:
    content: bytes
    packed: bytes
    etag: str
    media_type: str


@cache
def _paths() -> dict[str, Path]:
    folder = HERE / "static"
    own = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.suffix in MEDIA_TYPES}
    return own | {PLOTLY: Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))}


@cache
def _asset(path: Path, _modified: float) -> Asset:
    content = path.read_bytes()
    etag = f'W/"{hashlib.sha256(content).hexdigest()[:20]}"'
    return Asset(content, gzip.compress(content, 4), etag, MEDIA_TYPES[path.suffix])


@cache
def _unwanted_style_ids() -> list[str]:
    """plotly.js writes styles inline for its street maps, against the policy, unless elements with these ids exist."""
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', _paths()[PLOTLY].read_text(encoding="utf-8"))


def _send_file(request: Request) -> Response:
    path = _paths().get(request.path_params["name"])
    if path is None:
        raise HTTPException(404)
    asset = _asset(path, path.stat().st_mtime)
    headers = {"ETag": asset.etag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if asset.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(asset.packed, headers=headers | {"Content-Encoding": "gzip"}, media_type=asset.media_type)
    return Response(asset.content, headers=headers, media_type=asset.media_type)


def _needs_key(service: Service) -> bool:
    try:
        return access.has_keys(service)
    except DatabaseUnavailableError:
        return False  # the page says that the service is down, and learns this from the API once it is back


def mount(app: FastAPI, service: Service) -> None:
    root_path = service.settings.root_path

    def send_page(_: Request) -> Response:
        page = Template((HERE / "index.html").read_text(encoding="utf-8")).substitute(
            # A relative address would miss the prefix when the page is opened without its closing slash.
            root=escape(f"{root_path}/" if root_path else ""),
            needs_key=str(_needs_key(service)).lower(),
            placeholders="".join(f'<template id="{name}"></template>' for name in _unwanted_style_ids()),
        )
        return HTMLResponse(page, headers={"Content-Security-Policy": POLICY, "Referrer-Policy": "no-referrer"})

    app.add_route("/", send_page, include_in_schema=False)
    app.add_route("/console/{name:path}", _send_file, include_in_schema=False)
