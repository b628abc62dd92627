"""A small plant for the service's tests, and a client for one."""

import copy

DEFINITION = {
    "inputs": {"flow": {"lower": 0, "upper": 10, "max_move": 1.5}, "heat": {"lower": 50, "upper": 90, "unit": "degC"}},
    "outputs": {"profit": {"noise": 0.05}, "waste": {"noise": 0.01}},
    "disturbances": {"feed": {"nominal": 1.0, "lower": 0.5, "upper": 2.0}},
    "parameters": {"price": 1.0},
    "objective": {"maximize": "price * profit"},
    "constraints": {"clean": {"expression": "waste <= 8"}},
    "model": {"outputs": {"profit": "50 - (flow - 5 * feed)^2 - ((heat - 72) / 5)^2", "waste": "0.8 * flow"}},
}
POINTS = [(2.0, 60.0), (2.6, 60.0), (2.0, 63.0), (2.5, 62.0)]
POSITION = {"flow": 2.5, "heat": 62.0}


def definition(plant_id, **changes):
    return {"id": plant_id, **copy.deepcopy(DEFINITION), **changes}


def reading(inputs, feed=1.0, **more):
    """What the true plant, which is not quite the model, shows at these inputs."""
    flow, heat = inputs["flow"], inputs["heat"]
    profit = 50 - (flow - 6 * feed) ** 2 - ((heat - 75) / 5) ** 2
    return {"inputs": inputs, "outputs": {"profit": profit, "waste": 0.9 * flow + 0.01 * heat}, **more}


def history():
    return [reading({"flow": flow, "heat": heat}) for flow, heat in POINTS]


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response, status, field=None):
    """The detail of a problem document, after checking its form."""
    document = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert document["status"] == status and document["title"] and document["type"]
    assert field is None or field in [item["field"] for item in document["errors"]], document
    return document["detail"]


class Reactor:
    def __init__(self, client, plant_id):
        self.client, self.id, self.path = client, plant_id, f"/v1/plants/{plant_id}"

    @classmethod
    def create(cls, client, plant_id, *, with_history=True, **changes):
        ok(client.post("/v1/plants", json=definition(plant_id, **changes)), 201)
        reactor = cls(client, plant_id)
        if with_history:
            reactor.measure(history())
        return reactor

    def get(self, path="", **params):
        return self.client.get(self.path + path, params=params)

    def post(self, path, body=None, **options):
        return self.client.post(self.path + path, json=body, **options)

    def patch(self, **changes):
        return ok(self.client.patch(self.path, json=changes))

    def measure(self, body):
        return ok(self.post("/measurements", body), 201)

    def setpoint(self):
        return ok(self.get("/setpoint", wait=80))

    def move(self, feed=1.0):
        """One turn of the loop, by a DCS that writes whatever it reads."""
        setpoint = self.setpoint()
        self.measure(reading(setpoint["inputs"], feed, setpoint_id=setpoint["id"]))
        return setpoint

    def items(self, what, **params):
        """Every page."""
        page = ok(self.get(f"/{what}", **{"limit": 1000, **params}))
        return page["items"] + (self.items(what, **params | {"cursor": page["next"]}) if page["next"] else [])

    @property
    def state(self):
        return ok(self.get())["state"]
