"""The state that one step hands to the next. It is stored, so every field needs a default and must keep its meaning."""

from pydantic import BaseModel

from app.optimizer.records import Decision, Point


class OpenMove(BaseModel):
    """The setpoint that waits for its measurement."""

    inputs: Point
    predicted_decrease: float = 0.0
    full_step: bool = False
    is_probe: bool = False


class SeenError(BaseModel):
    """How a measurement differed from its prediction, for each learned row."""

    id: int
    errors: list[float | None]
    sds: list[float]


class Memory(BaseModel):
    moves: int = 0
    last_seen: int = 0
    landmarks: list[int] = []  # measurements to keep reading after they are no longer recent
    problem: str = ""  # fingerprint of the definition that the hyperparameters and errors belong to
    question: str = ""  # fingerprint of everything that `answer` depends on
    answer: Decision | None = None

    origin: Point | None = None
    center: Point | None = None
    center_reading: float | None = None
    radius: float | None = None
    context: list[float] = []  # the scaled disturbances
    open_move: OpenMove | None = None
    probes: int = 0
    started: bool = False
    settled_at: Point | None = None
    settled_values: list[float] | None = None  # the rows when the search ended, to notice that they have drifted
    moves_since_progress: int = 0
    times_settled: int = 0
    prices: list[float] | None = None  # each row's multiplier at the last setpoint
    sharing: float = 1.0  # how many limits shared the risk at the last setpoint

    hyperparameters: list[list[float]] | None = None  # amplitudes in the user's units
    fitted_at: int = 0
    without_model: bool = False

    flagged: list[int] = []
    believed: list[int] = []  # once flagged, until they proved to be the plant's usual noise
    acquitted: dict[int, int] = {}  # doubtful measurements that passed, and the move at which to look again
    suspect: int | None = None  # a flagged measurement that the next one may repeat
    changes: list[list[int]] = []  # for each change in the plant, the first measurements that showed it
    errors: list[SeenError] = []

    def restart_search(self) -> None:
        self.settled_at = self.settled_values = None
        self.moves_since_progress = self.times_settled = 0

    def forget_what_depends_on_the_definition(self, problem: str) -> None:
        self.restart_search()
        self.problem = problem
        self.hyperparameters = self.center_reading = self.suspect = self.open_move = self.prices = None
        self.errors = []
        self.without_model = self.started = False
        self.probes = 0
