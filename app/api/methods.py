"""Which methods a path takes. Each has a route of its own, and the router names only the first route's in `Allow`."""

from http import HTTPMethod

from fastapi import Request
from starlette.routing import Match

from app.api.guard import DOCS_FILES


def allowed_at(request: Request) -> list[str]:
    if request.scope["root_path"].endswith(DOCS_FILES):  # a folder of files matches any method, and then refuses
        return [HTTPMethod.GET, HTTPMethod.HEAD]
    return [method for method in sorted(HTTPMethod) if _has_route(request, method)]


def _has_route(request: Request, method: str) -> bool:
    scope = {**request.scope, "method": method}
    return any(route.matches(scope)[0] == Match.FULL for route in request.app.routes)
