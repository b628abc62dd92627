"""The plant definition and the bridge's configuration that go with the dynamic reactor."""

import io
from pathlib import Path

from ruamel.yaml import YAML

from plant_sim.dynamic.reactor import INSTRUMENTS, SCAN
from plant_sim.plant import Document
from plant_sim.plants.williams_otto import WilliamsOtto

PLANT_ID = "williams-otto-dynamic"
NAMESPACE = "urn:rto-supervisor:williams-otto"
SETPOINT_TAGS = {"F_B": "FIC101.SP", "T_r": "TIC102.SP"}
ENABLE_TAG = "RTO.ENABLE"
HEARTBEAT_TAG = "RTO.HEARTBEAT"
SERVER_CERTIFICATE = "server.der"

# In seconds of plant time. The holdup is replaced about every 6 minutes.
SETTLING_TIME = 1800.0
WINDOW = 1200.0
_SHORTEST_WINDOW = 0.5  # real seconds, so that a client that polls still gets enough samples
_TOLERANCES = {"F_B": 0.03, "T_r": 0.2, "profit": 4.0, "X_A": 0.004, "X_G": 0.004}


def _window(speed: float) -> float:
    return max(WINDOW / speed, _SHORTEST_WINDOW)


def definition(speed: float) -> Document:
    """The ordinary Williams-Otto definition, with tags, and with times in real seconds."""
    document = WilliamsOtto().definition()
    for name, signal in (document["inputs"] | document["outputs"]).items():
        instrument = INSTRUMENTS[name]
        signal.update(tag=instrument.tag, tolerance=_TOLERANCES[name])
        if instrument.scale != 1:
            signal["scale"] = instrument.scale
    times = {"window": _window(speed), "settling_time": SETTLING_TIME / speed}
    return {**document, "id": PLANT_ID, "steady_state": times}


def bridge_config(speed: float, endpoint: str, pki: Path | None, username: str | None) -> Document:
    def node(tag: str) -> str:
        return f"nsu={NAMESPACE};s={tag}"

    security = pki and {
        "certificate": "bridge.der",
        "private_key": "bridge-key.pem",
        "server_certificate": str(pki.resolve() / SERVER_CERTIFICATE),
    }
    login = {"username": username} if username else {}
    return {
        "plant": PLANT_ID,
        "opcua": {"endpoint": endpoint, "security": security or "none", **login},
        "read": {instrument.tag: node(instrument.tag) for instrument in INSTRUMENTS.values()},
        "write": {name: node(tag) for name, tag in SETPOINT_TAGS.items()},
        "enable": node(ENABLE_TAG),
        "heartbeat": node(HEARTBEAT_TAG),
        "read_every": max(SCAN / speed, 0.02),
        "send_every": _window(speed) / 4,
    }


def write_new(path: Path, document: Document) -> None:
    """Keeps a file that is there, since its user may have edited it."""
    if not path.exists():
        text = io.StringIO()
        YAML().dump(document, text)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.getvalue(), encoding="utf-8")
