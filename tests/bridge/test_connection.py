"""Logins and certificates that a server handles in ways of its own."""

import asyncio
from dataclasses import replace

import pytest
from asyncua import ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256, SecurityPolicyNone
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import uatcp_to_binary

from app.bridge import credentials
from app.bridge.commissioning import check_dcs

PLAIN, ENCRYPTED = SecurityPolicyNone.URI, SecurityPolicyBasic256Sha256.URI


@pytest.fixture
def connect(config_for, monkeypatch):
    """Gives what `--check` finds, as one text."""
    monkeypatch.setenv("RTO_OPCUA_PASSWORD", "secret")

    def check(**security):
        files = {"certificate": "bridge.der", "private_key": "bridge-key.pem", "server_certificate": "dcs.der"}
        config = config_for(opcua={"security": files | security, "username": "rto"})
        credentials.create_if_missing(config.opcua.security)
        return "\n".join(f"{'ok' if item.ok else 'FAULT'} {item.message}" for item in asyncio.run(check_dcs(config)))

    return check


@pytest.fixture
def offer_tokens(dcs, monkeypatch):
    def offer(*uris):
        token = ua.UserTokenPolicy(TokenType=ua.UserTokenType.UserName)
        tokens = [replace(token, PolicyId=f"login-{index}", SecurityPolicyUri=uri) for index, uri in enumerate(uris)]
        for endpoint in dcs.server.iserver.endpoints:
            monkeypatch.setattr(endpoint, "UserIdentityTokens", tokens)

    return offer


def test_a_password_is_not_sent_in_clear(dcs, connect, offer_tokens):
    offer_tokens(PLAIN)
    found = connect(mode="Sign")
    assert found.startswith("FAULT") and "SignAndEncrypt" in found and "allow_plain_password: true" in found
    assert dcs.logins == []


@pytest.mark.parametrize(
    ("uris", "security", "is_plain"),
    [
        ([PLAIN], {"mode": "Sign", "allow_plain_password": True}, True),
        ([PLAIN], {"mode": "SignAndEncrypt"}, False),
        ([PLAIN, ENCRYPTED], {"mode": "Sign"}, False),
        ([None], {"mode": "Sign"}, False),  # none named means the channel's own
    ],
)
def test_it_logs_in_where_that_is_safe_or_allowed(dcs, connect, offer_tokens, uris, security, is_plain):
    offer_tokens(*uris)
    found = connect(**security)
    assert "FAULT" not in found and ("in clear" in found) == is_plain
    assert dcs.logins == [("rto", "secret")]


def with_a_service_fault(processor, _, sequence, __):
    response = ua.ServiceFault()
    response.ResponseHeader.ServiceResult = ua.StatusCode(ua.StatusCodes.BadSecurityChecksFailed)
    processor.send_response(0, sequence, response, ua.MessageType.SecureOpen)


def with_an_error_message(processor, *_):
    error = ua.ErrorMessage(ua.StatusCode(ua.StatusCodes.BadCertificateUntrusted), "")
    processor._transport.write(uatcp_to_binary(ua.MessageType.Error, error))


def by_hanging_up(processor, *_):
    processor._transport.close()


@pytest.mark.parametrize("turn_away", [with_a_service_fault, with_an_error_message, by_hanging_up])
def test_an_untrusted_certificate_is_named_however_the_server_says_it(connect, monkeypatch, turn_away):
    monkeypatch.setattr(UaProcessor, "open_secure_channel", turn_away)
    found = connect()
    assert "The server must trust the bridge's certificate" in found
    assert "AssertionError" not in found and "Check that it runs" not in found


def test_an_open_connection_that_is_turned_away_is_told_to_use_security(config_for, monkeypatch):
    monkeypatch.setattr(UaProcessor, "open_secure_channel", with_a_service_fault)
    (finding,) = asyncio.run(check_dcs(config_for()))
    assert "Set up `security`" in finding.message
