"""The request examples of /docs. They all speak of one plant, and work as they stand once it is created."""

from typing import Any

PLANT_ID = "reactor-1"

DEFINITION: dict[str, Any] = {
    "id": PLANT_ID,
    "description": "A stirred reactor, with no model",
    "mode": "advisory",
    "inputs": {
        "F_B": {"lower": 4, "upper": 7, "unit": "kg/s", "max_move": 1.0},
        "T_r": {"lower": 70, "upper": 100, "unit": "degC"},
    },
    "outputs": {"profit": {"noise": 0.5}, "X_G": {}},
    "disturbances": {"F_A": {"nominal": 1.83, "lower": 1.5, "upper": 2.4, "unit": "kg/s"}},
    "objective": {"maximize": "profit"},
    "constraints": {"byproduct": {"expression": "X_G <= 0.08"}},
    "start": {"F_B": 6.0, "T_r": 82},
    "grades": {"pure": {"constraints": {"byproduct": {"expression": "X_G <= 0.07"}}}},
}

MEASUREMENT = {"inputs": {"F_B": 6.0, "T_r": 82}, "outputs": {"profit": 48.3, "X_G": 0.052}}
HISTORY = [
    {
        "time": "2025-03-03T08:00:00Z",
        "inputs": {"F_B": 6.3, "T_r": 82},
        "outputs": {"profit": 36.9, "X_G": 0.049},
        "disturbances": {"F_A": 1.83},
    },
    {"time": "2025-03-03T12:00:00Z", "inputs": {"F_B": 6.0, "T_r": 84}, "outputs": {"profit": 56.2, "X_G": 0.058}},
]
TIGHTER_LIMIT = {"constraints": {"byproduct": {"expression": "X_G <= 0.075"}}}
ADVISORY = {"mode": "advisory"}
GRADE = {"grade": "pure"}
AUTO = {"mode": "auto"}
DISTURBANCES = {"F_A": 1.9}
WHAT_IF = {"inputs": {"F_B": 5.8, "T_r": 83}}
WHAT_IF_MANY = {"points": [{"F_B": 5.8, "T_r": 83}, {"F_B": 5.6, "T_r": 84}], "disturbances": {"F_A": 1.9}}
OTHER_LIMIT = {"limits": {"byproduct": "X_G <= 0.085"}}
BASELINE = {"inputs": {"F_B": 6.1, "T_r": 82}, "reason": "The usual point since the revamp."}
ONOFF_WISH = {"spell": "12 h", "pairs": 4}
ONOFF_TEST = ONOFF_WISH | {"reason": "For the yearly audit."}
ONOFF_CANCELLATION = {"reason": "The order book is full."}
