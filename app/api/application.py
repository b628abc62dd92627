"""Assembles the HTTP application."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import openapi, problems
from app.api.envelope import Envelope, start_metrics
from app.api.guard import DOCS_FILES, Guard
from app.api.routes import (
    alarms,
    changes,
    definitions,
    insight,
    measurements,
    operations,
    plants,
    reports,
    samples,
    setpoints,
)
from app.console import site
from app.service.context import Service

DESCRIPTION = """
Post a plant's steady-state measurements, and read the setpoint to run next.

To try it, send the examples as they stand: **Create Plant**, **Add Measurements**, then **Read Current Setpoint**.
The example plant is in advisory mode, so that setpoint holds a proposal. Answer it with **Approve Proposal** or
**Reject Proposal**.
"""
ROUTES = (plants, definitions, measurements, changes, setpoints, alarms, samples, insight, reports, operations)


def create_app(service: Service) -> FastAPI:
    root_path = service.settings.root_path
    app = FastAPIOffline(
        title="rto-supervisor",
        version=operations.VERSION,
        description=DESCRIPTION,
        redoc_url=None,
        static_url=DOCS_FILES,
        redirect_slashes=False,
        servers=[{"url": root_path}] if root_path else None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},  # the validator is on the internet
    )
    app.state.service = service
    for module in ROUTES:
        app.include_router(module.router)
        start_metrics(module.router.routes)
    site.mount(app, service)
    problems.install(app)
    openapi.install(app)
    app.add_middleware(Guard, service=service)
    app.add_middleware(Envelope, root_path=root_path)
    return app
