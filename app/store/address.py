"""RTO_DATABASE_URL, as SQLAlchemy needs it and as messages show it. What cannot be read raises ValueError."""

import os
import re

from sqlalchemy import URL, exc, make_url

# Without these, a server that vanishes from the network holds a request for a quarter of an hour.
POSTGRES_TIMEOUTS = {"connect_timeout": "5", "tcp_user_timeout": "10000", "keepalives_idle": "5"}

_POSTGRES = re.compile(r"(?P<login>postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?)(?P<hosts>[^/?]*)(?P<rest>.*)")


def parse_address(address: str) -> URL:
    address, servers = _take_out_servers(address)
    try:
        url = make_url(address)
    except (exc.ArgumentError, ValueError):
        raise ValueError("is not a database address") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return _for_psycopg(url.set(query={**servers, **url.query}))
    if backend != "sqlite" or url.database in (None, "", ":memory:"):
        raise ValueError("names neither a SQLite file nor PostgreSQL")
    return url


def shown(url: URL) -> str:
    """With no password, in the login or among the options."""
    servers = "&".join(f"{key}={host}" for key in ("host", "port") for host in url.normalized_query.get(key, ()))
    plain = url.set(query={}).render_as_string(hide_password=True)
    return f"{plain}?{servers}" if servers else plain


def _take_out_servers(address: str) -> tuple[str, dict[str, str]]:
    """SQLAlchemy takes a list of servers, or a socket's folder, only as the options `host` and `port`."""
    parts = _POSTGRES.fullmatch(address)
    if not parts or not re.search("[,%]", parts["hosts"]):
        return address, {}
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        servers = conninfo_to_dict(f"postgresql://{parts['hosts']}")
    except ProgrammingError:
        raise ValueError("has a list of hosts that cannot be read") from None
    return parts["login"] + parts["rest"], {key: str(value) for key, value in servers.items()}


def _for_psycopg(url: URL) -> URL:
    options = {**POSTGRES_TIMEOUTS, **url.query, "client_encoding": "UTF8"}
    hosts = ",".join(url.normalized_query.get("host", ())).split(",")
    if len(hosts) > 1:
        if "PGTARGETSESSIONATTRS" not in os.environ:
            options.setdefault("target_session_attrs", "read-write")  # passes over a standby
        port = options.get("port")
        if isinstance(port, str) and "," not in port:  # one port serves for all, as in psql
            options["port"] = ",".join([port] * len(hosts))
    return url.set(drivername="postgresql+psycopg", query=options)
