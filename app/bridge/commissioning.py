"""A trial of a configuration against both sides, which writes nothing to either."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.dcs import open_session
from app.bridge.errors import BridgeError
from app.bridge.orders import check_coverage, tag_key, tags_of
from app.client import ApiClient, ApiError


@dataclass(frozen=True)
class Finding:
    ok: bool
    message: str


def check_service(config: BridgeConfig, api: ApiClient) -> Iterator[Finding]:
    try:
        definition = api.get(api.plant_path(config.plant)).json()["definition"]
        yield Finding(True, f"The service at {api.url} has the plant {config.plant}.")
        yield from _check_tags(config, definition)
        if config.write:
            check_coverage(config, definition["inputs"])
    except (ApiError, BridgeError) as error:
        yield Finding(False, str(error))


def _check_tags(config: BridgeConfig, definition: Mapping[str, Any]) -> Iterator[Finding]:
    variables = {**definition["inputs"], **definition["outputs"], **(definition.get("disturbances") or {})}
    wanted = {tag: name for name, spec in variables.items() for tag in tags_of(name, spec)}
    for tag in config.read:
        if tag_key(tag) not in wanted:
            yield Finding(False, f"No variable of the plant has the tag {tag}. Mend it here or in the definition.")
    read = {tag_key(tag) for tag in config.read}
    if others := dict.fromkeys(name for tag, name in wanted.items() if tag not in read):
        yield Finding(True, f"The bridge does not read {', '.join(others)}. Something else must post these.")


async def check_dcs(config: BridgeConfig) -> list[Finding]:
    written = [(f"write {name}", node) for name in config.write for node in config.nodes_of(name)]
    written += [("heartbeat", config.heartbeat)] if config.heartbeat else []
    roles = [(f"read {tag}", node) for tag, node in config.read.items()]
    roles += [("enable", config.enable)] if config.enable else []
    nodes = [node for _, node in roles + written]
    try:
        async with open_session(config.opcua) as dcs:
            readings, writable = await dcs.read(nodes), await dcs.writable(nodes)
    except BridgeError as error:
        return [Finding(False, str(error))]
    findings = [Finding(True, f"Connected to {config.opcua.endpoint}.")]
    for (role, node), reading, may_write in zip(roles + written, readings, writable, strict=True):
        if reading.value is None:
            findings.append(Finding(False, f"{role}: {node} has no good value ({reading.fault})."))
        elif (role, node) in written and not may_write:
            findings.append(Finding(False, f"{role}: this login may not write {node}."))
        else:
            findings.append(Finding(True, f"{role}: {reading.value:g} ({reading.kind})"))
    return findings
