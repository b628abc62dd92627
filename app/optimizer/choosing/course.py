"""What is remembered of the search: where it stands, what it has asked for, and how it is getting on."""

from app.optimizer.records import Point, Status
from app.optimizer.stored import Stored


class OpenMove(Stored):
    """The setpoint that waits for its measurement."""

    inputs: Point
    predicted_decrease: float = 0.0
    full_step: bool = False
    is_probe: bool = False
    purpose: str = "IMPROVE"  # this and the next are as in `Move`
    tested: int | None = None


class Course(Stored):
    center: Point | None = None
    center_reading: float | None = None
    radius: float | None = None
    context: list[float] = []  # the scaled disturbances
    room: list[float] = []  # how much of each input's range was open
    open_move: OpenMove | None = None
    probes: int = 0
    started: bool = False
    has_restarted: bool = False  # under a new definition, with the fit that it had
    is_reopened: bool = False  # by a new definition, until the next setpoint is served
    settled_at: Point | None = None
    quiet: float = 0.0  # measurements that brought no gain; a gain wears the count down
    sharing: float = 1.0  # how many limits shared the risk at the last setpoint
    given_up: list[str] | None = None  # the limits that gave way there
    served: Point | None = None  # the setpoint, where moves are paced
    moved_at: float | None = None  # the data's time when it last changed, in seconds
    status: Status = "optimizing"  # of that move
    risk_taken: float = 0.0  # by it, as a share of the accepted one

    def restarted(self) -> "Course":
        return self.but(settled_at=None, quiet=0.0)

    def after_a_change_in_the_plant(self) -> "Course":
        return self.restarted().but(center_reading=None, open_move=None, probes=0)

    def for_new_aims(self) -> "Course":
        """A new limit may call for probes, so start-up comes again."""
        course = self.after_a_change_in_the_plant()
        return course.but(started=False, has_restarted=self.has_searched, is_reopened=True)

    def for_a_new_basis(self) -> "Course":
        return self.for_new_aims().but(has_restarted=False)

    @property
    def has_searched(self) -> bool:
        return self.started or self.has_restarted
