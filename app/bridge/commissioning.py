"""A trial of a configuration against both sides, which writes nothing to either."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from app.bridge.config import BridgeConfig
from app.bridge.dcs import Reading, open_session, representable
from app.bridge.errors import BridgeError
from app.bridge.moves import number_in
from app.bridge.namespaces import NamespacePins
from app.bridge.orders import Target, check_coverage, is_within_reach, tag_key, tags_of, targets_of
from app.client import ApiClient, ApiError


@dataclass(frozen=True)
class Finding:
    ok: bool
    message: str


def check_both_sides(config: BridgeConfig, api: ApiClient, pins: NamespacePins) -> list[Finding]:
    findings: list[Finding] = []
    inputs = None
    try:
        definition = api.plant(config.plant)["definition"]
        findings.append(Finding(True, f"The service at {api.url} has the plant {config.plant}."))
        findings += _check_tags(config, definition)
        for name in {*config.grade.names.values()} - {None, *(definition.get("grades") or ())} if config.grade else ():
            findings.append(Finding(False, f"The plant has no grade {name}. Mend it here or in the definition."))
        if config.write:
            check_coverage(config, definition["inputs"])
        inputs = definition["inputs"]
    except (ApiError, BridgeError) as error:
        findings.append(Finding(False, str(error)))
    return findings + asyncio.run(check_dcs(config, inputs, pins))


def _check_tags(config: BridgeConfig, definition: Mapping[str, Any]) -> Iterator[Finding]:
    variables = {**definition["inputs"], **definition["outputs"], **(definition.get("disturbances") or {})}
    wanted = {tag: name for name, spec in variables.items() for tag in tags_of(name, spec)}
    for tag in config.read:
        if tag_key(tag) not in wanted:
            yield Finding(False, f"No variable of the plant has the tag {tag}. Mend it here or in the definition.")
    read = {tag_key(tag) for tag in config.read}
    if others := dict.fromkeys(name for tag, name in wanted.items() if tag not in read):
        yield Finding(True, f"The bridge does not read {', '.join(others)}. Something else must post these.")


async def check_dcs(
    config: BridgeConfig, inputs: Mapping[str, Any] | None = None, pins: NamespacePins | None = None
) -> list[Finding]:
    """With the definition's `inputs`, each setpoint node's type is also tried against its input."""
    setpoints = [(f"write {name}", node) for name in config.write for node in config.nodes_of(name)]
    commands = [(f"run {name}", node) for name in config.run for node in config.run_nodes_of(name)]
    written = setpoints + commands + ([("heartbeat", config.heartbeat)] if config.heartbeat else [])
    roles = [(f"read {tag}", node) for tag, node in config.read.items()]
    roles += [("enable", config.enable)] if config.enable else []
    roles += [("grade", config.grade.node)] if config.grade else []
    nodes = [node for _, node in roles + written]
    try:
        async with open_session(config.opcua, pins) as dcs:
            readings, writable = await dcs.read(nodes), await dcs.writable(nodes)
    except BridgeError as error:
        return [Finding(False, str(error))]
    findings = [Finding(True, line) for line in (f"Connected to {config.opcua.endpoint}.", *dcs.cautions)]
    targets = {
        target.node: target for name, spec in (inputs or {}).items() for target in targets_of(name, config, spec)
    }
    for (role, node), reading, may_write in zip(roles + written, readings, writable, strict=True):
        try:
            if reading.value is None:
                raise BridgeError(f"{node} has no good value ({reading.fault}).")
            if (role, node) in written and not may_write:
                raise BridgeError(f"this login may not write {node}.")
            remark = _try_type(node, reading, targets.get(node)) if (role, node) in setpoints else ""
            findings.append(Finding(True, f"{role}: {reading.value:g} ({reading.kind}){remark}"))
        except BridgeError as fault:
            findings.append(Finding(False, f"{role}: {fault}"))
    return findings


def _try_type(node: str, reading: Reading, target: Target | None) -> str:
    """Raises what the writer would raise sooner or later. Returns a remark on what it would only round."""
    number_in(node, reading)
    if target is None:
        return ""
    for bound in (target.lower, target.upper):
        if representable(bound, target.lower, target.upper, reading.kind) is None:
            mend = "Narrow the bounds, or give a node of another type."
            raise BridgeError(f"{node} is a {reading.kind}, which cannot hold {target.name} = {bound:g}. {mend}")
    if not reading.holds_integer or target.lower == target.upper:
        return ""
    if not is_within_reach(target, 0, 1):
        raise BridgeError(f"{node} holds whole numbers, and a step of 1 is past {target.name}'s max_move. Raise it.")
    return "" if target.resolution else ". It holds whole numbers, so give the input a `resolution`."
