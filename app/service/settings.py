"""Settings, each read from the environment variable RTO_<NAME>."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.cores import usable_cores

MEBIBYTE = 2**20


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RTO_", env_ignore_empty=True)

    database_url: str = "sqlite:///rto.db"
    database_connections: PositiveInt = 10

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    root_path: str = ""
    tls_cert: Path | None = None
    tls_key: Path | None = None
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    trusted_proxies: str = "127.0.0.1,::1"

    # Never one by default: a solve that hangs would hold up every other plant until its time ran out.
    workers: PositiveInt = Field(default_factory=lambda: min(max(usable_cores(), 2), 8))
    solve_timeout: PositiveFloat = 60.0
    max_waiting_solves: PositiveInt = 1000
    max_body_bytes: PositiveInt = 8 * MEBIBYTE
    max_upload_bytes: PositiveInt = 256 * MEBIBYTE

    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, hosts: Any) -> Any:
        names = hosts.split(",") if isinstance(hosts, str) else hosts
        return [name.strip().lower() for name in names if name.strip()]

    @field_validator("root_path")
    @classmethod
    def _normalize_prefix(cls, prefix: str) -> str:
        if not re.fullmatch(r"[\w./~-]*", prefix, re.ASCII):
            raise ValueError("give a path such as /rto")
        return f"/{prefix.strip('/')}".rstrip("/")

    @field_validator("log_level", mode="before")
    @classmethod
    def _ignore_case(cls, level: str) -> str:
        return level.lower()
