"""The bridge's configuration file."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, ValidationError, ValidationInfo, field_validator, model_validator

from app.plant.definition import PLANT_ID_PATTERN
from app.plant.errors import DefinitionError
from app.plant.fields import Flag, Label, Name, Section
from app.plant.parsing import problems_of

MAX_TAGS = 1000

_NODE_ID = re.compile(
    r"(?:ns=(?P<index>\d{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?:i=(?P<number>\d{1,10})|s=(?P<text>.+)|g=(?P<guid>[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12})"
    r"|b=(?P<base64>(?:[A-Za-z\d+/]{4})*[A-Za-z\d+/]{2}[A-Za-z\d+/=]{2}))",
    re.ASCII,
)


def node_id_parts(text: str) -> dict[str, str | None]:
    match = _NODE_ID.fullmatch(text)
    if not match or int(match["index"] or 0) >= 2**16 or int(match["number"] or 0) >= 2**32:
        raise ValueError("Give a node id such as nsu=urn:plant;s=FIC101.PV, nsu=urn:plant;i=1001 or ns=2;i=1001.")
    return match.groupdict()


def _check_node_id(text: str) -> str:
    node_id_parts(text)
    return text


def _check_endpoint(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "opc.tcp" or not parts.hostname or not parts.port:
        raise ValueError("Give an address with its port, such as opc.tcp://dcs.example:4840.")
    if parts.username:
        raise ValueError("Put the login in `username`, and the password in RTO_OPCUA_PASSWORD.")
    return url


def _beside_the_config(path: Path, info: ValidationInfo) -> Path:
    return (info.context or Path()) / path.expanduser()


NodeId = Annotated[str, Field(max_length=4096), AfterValidator(_check_node_id)]
File = Annotated[Path, AfterValidator(_beside_the_config)]
Seconds = Annotated[float, Field(strict=True, ge=0.01, le=3600)]


class Security(Section):
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    mode: Literal["Sign", "SignAndEncrypt"] = "SignAndEncrypt"
    certificate: File
    private_key: File
    server_certificate: File
    """The only server that is trusted."""
    allow_plain_password: Flag = False
    """Whether to log in even where mode Sign would leave the password readable on the network."""


class OpcUa(Section):
    endpoint: Annotated[str, AfterValidator(_check_endpoint)]
    security: Security | None
    """Has no default, so that an open connection is always a choice."""
    username: Label | None = None
    timeout: Seconds = 10.0

    @field_validator("security", mode="before")
    @classmethod
    def _none_is_a_word(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return value
        if isinstance(value, str) and value.lower() == "none":
            return None
        raise ValueError("Give certificate, private_key and server_certificate, or the word none.")

    @model_validator(mode="after")
    def _protect_the_password(self) -> "OpcUa":
        if self.username and self.security is None:
            raise ValueError("With security none the password could be read on the network. Set up security.")
        return self


class Service(Section):
    url: str | None = None
    ca_file: File | None = None


class GradeTag(Section):
    node: NodeId
    names: Annotated[dict[int, Label | None], Field(min_length=1, max_length=MAX_TAGS)]
    """The grade for each number that the node may hold. Null is the definition with no patch."""


class BridgeConfig(Section):
    plant: Annotated[str, Field(pattern=PLANT_ID_PATTERN)]
    service: Service = Service()
    opcua: OpcUa
    read: Annotated[dict[Label, NodeId], Field(max_length=MAX_TAGS)] = {}
    """Each tag, as the plant's definition names it."""
    source_time: list[Label] = []
    """Tags that keep the server's time stamp, such as laboratory values. The rest get the time of the read."""
    write: dict[Name, NodeId | list[NodeId]] = {}
    """Each input's setpoint."""
    run: dict[Name, NodeId | list[NodeId]] = {}
    """The run command of each unit that may stop: 1 to run, and 0 to stop."""
    grade: GradeTag | None = None
    enable: NodeId | None = None
    heartbeat: NodeId | None = None
    read_every: Seconds = 5.0
    send_every: Seconds = 15.0
    confirm_within: Seconds = 5.0
    """How long the DCS may take to show a value that was written."""

    @model_validator(mode="after")
    def _check_purpose(self) -> "BridgeConfig":
        if not self.read and not self.write:
            raise ValueError("Give tags under `read`, inputs under `write`, or both.")
        if self.write and not self.enable:
            raise ValueError("Give `enable`, the node by which the DCS allows writing, or leave `write` out.")
        if unknown := [tag for tag in self.source_time if tag not in self.read]:
            raise ValueError(f"`source_time` names {unknown[0]!r}. Add it under `read`, or remove it.")
        for name in (name for name in self.run if len(self.run_nodes_of(name)) != len(self.nodes_of(name))):
            raise ValueError(f"Give {name} as many nodes under `run` as it has under `write`.")
        own = self.control_nodes
        if twice := [node for node in own if own.count(node) > 1]:
            raise ValueError(
                f"{twice[0]} is used twice among `write`, `run`, `enable` and `heartbeat`. Give each its own."
            )
        return self

    def nodes_of(self, name: str) -> list[str]:
        return _as_a_list(self.write.get(name, []))

    def run_nodes_of(self, name: str) -> list[str]:
        return _as_a_list(self.run.get(name, []))

    @property
    def setpoint_nodes(self) -> list[str]:
        return [node for name in self.write for node in (*self.nodes_of(name), *self.run_nodes_of(name))]

    @property
    def control_nodes(self) -> list[str]:
        return [*self.setpoint_nodes, *filter(None, (self.enable, self.heartbeat))]

    @property
    def nodes(self) -> list[str]:
        return [*self.read.values(), *self.control_nodes, *([self.grade.node] if self.grade else [])]


def _as_a_list(nodes: str | list[str]) -> list[str]:
    return [nodes] if isinstance(nodes, str) else nodes


def parse_config(document: Any, folder: Path) -> BridgeConfig:
    """File names count from `folder`. Raises DefinitionError."""
    if not isinstance(document, dict):
        raise DefinitionError.at("", "A bridge's configuration is a mapping with the keys plant, opcua and read.")
    try:
        return BridgeConfig.model_validate(document, context=folder)
    except ValidationError as error:
        raise DefinitionError(problems_of(error, document)) from None
