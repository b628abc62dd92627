"""PostgreSQL as sites have it: with defaults of their own, in another encoding, or as a list of servers."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url

from app.store.database import Database, DatabaseSetupError, DatabaseUnavailableError
from app.store.migrate import migrate
from tests.support.proxies import Relay
from tests.support.reactor import POSITION, Reactor, ok, reading
from tests.support.servers import Server, free_port, needs_postgres, run_rto, scratch_database


def set_defaults(url, **settings):
    with psycopg.connect(url, autocommit=True) as connection:
        for name, value in settings.items():
            connection.execute(f"ALTER DATABASE {connection.info.dbname} SET {name} = '{value}'")


def setting(database, name):
    with database.read() as connection:
        return connection.exec_driver_sql(f"SHOW {name}").scalar_one()


def through(url, *ports):
    hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
    return make_url(url).set(host="HOSTS")._replace(port=None).render_as_string(False).replace("HOSTS", hosts)


@pytest.fixture
def url(tmp_path):
    with scratch_database("postgresql", tmp_path) as address:
        yield address


@needs_postgres
def test_the_sites_own_defaults_do_not_reach_the_service(url):
    set_defaults(
        url,
        DateStyle="German, DMY",
        timezone="Asia/Kolkata",
        default_transaction_isolation="repeatable read",
        client_encoding="WIN1252",
        extra_float_digits=-10,
    )
    with Server(url, env={"PGCLIENTENCODING": "LATIN1"}) as server, ThreadPoolExecutor(10) as threads:
        reactor = Reactor.create(server.client, "a", with_history=False)
        measurement = reading(POSITION, time="2020-03-04T05:06:07Z")
        replies = list(threads.map(reactor.measure, [measurement] * 30))
        assert sorted(reply["id"] for reply in replies) == list(range(1, 31))
        assert {item["time"] for item in reactor.items("measurements")} == {measurement["time"]}
        ok(server.client.patch(reactor.path, json={"mode": "off"}, params={"reason": "ΔP is high"}))
        assert "ΔP is high" in reactor.items("events", kind="mode_changed")[0]["message"]


@needs_postgres
@pytest.mark.parametrize(("default", "used"), [("off", "local"), ("remote_apply", "remote_apply")])
def test_a_commit_waits_for_the_disk_and_a_stricter_default_stands(url, default, used):
    set_defaults(url, synchronous_commit=default)
    with closing(Database(url)) as database:
        assert setting(database, "synchronous_commit") == used


@needs_postgres
@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_a_database_that_cannot_hold_all_text_is_refused_untouched(tmp_path, encoding):
    options = f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
    with scratch_database("postgresql", tmp_path, options) as url, closing(Database(url)) as database:
        with pytest.raises(DatabaseSetupError, match=f"{encoding}.*createdb --encoding=UTF8"):
            migrate(database)
        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT to_regclass('plants')").scalar_one() is None


@needs_postgres
def test_a_read_only_database_is_not_served_and_is_passed_over_in_a_list(url):
    with closing(Database(url)) as database:
        migrate(database)
    set_defaults(url, default_transaction_read_only="on")
    assert "read-only" in run_rto(url, "serve", "--port", 0, code=1).stderr

    direct = make_url(url)
    with Relay(direct.host, direct.port or 5432) as relay:
        listed = through(url, free_port(), relay.port)
        with closing(Database(listed)) as database, pytest.raises(DatabaseUnavailableError, match="read-only"):
            migrate(database)
        with closing(Database(f"{listed}?target_session_attrs=any")) as database:
            assert not migrate(database)


@needs_postgres
def test_with_two_hosts_the_second_takes_over(url):
    direct = make_url(url)
    first, second = (Relay(direct.host, direct.port or 5432) for _ in range(2))
    with first, closing(Database(through(url, first.port, second.port))) as database:
        assert migrate(database)
        first.cut()
        with pytest.raises(DatabaseUnavailableError):
            migrate(database)
        with second:
            assert not migrate(database)


@pytest.mark.parametrize(
    ("servers", "host", "port"),
    [
        ("a:1,b:2/rto", "a,b", "1,2"),
        ("a,b:2/rto", "a,b", ",2"),
        ("[::1]:1,[::2]/rto", "::1,::2", "1,"),
        ("/rto?host=a,b&port=7", "a,b", "7,7"),
        ("/rto?host=a:1&host=b:2", "a,b", "1,2"),
        ("%2Frun%2Fpostgresql:7/rto", "/run/postgresql", "7"),
    ],
)
def test_servers_are_read_as_psql_reads_them(servers, host, port):
    database = Database(f"postgresql://rto:se,cr%40t@{servers}")
    _, given = database.engine.dialect.create_connect_args(database.url)
    assert [given[key] for key in ("host", "port", "password", "dbname")] == [host, port, "se,cr@t", "rto"]
    assert host.split(",")[0] in str(database) and "cr" not in str(database)


@pytest.mark.parametrize("servers", ["a:1,b:two/rto", "a,[::1/rto", "/rto?host=a,b,c&port=1,2"])
def test_a_faulty_list_of_servers_is_refused_without_the_password(servers):
    with pytest.raises(DatabaseSetupError, match="RTO_DATABASE_URL") as refusal:
        Database(f"postgresql://rto:secret@{servers}")
    assert "secret" not in str(refusal.value)
