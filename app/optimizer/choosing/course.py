"""What is remembered of the search: where it stands, what it has asked for, and how it is getting on."""

from app.optimizer.choosing import constants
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


class LastSwitch(Stored):
    at: float  # in moves, as is `patience`
    started: list[str]
    stopped: list[str]
    was_meant_to_last: bool
    patience: float  # for which the next must first have been worth making


class Declined(Stored):
    """A switch that an operator rejected."""

    units: list[str]
    until: float  # in seconds


class GradeRecord(Stored):
    """How the search stood when a grade was left, or when the plant went to its baseline for a test."""

    terms: str  # fingerprint of the definition then
    best: Point
    is_settled: bool
    quiet: float
    was_left_for_a_test: bool = False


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
    last_switch: LastSwitch | None = None
    favoured_since: float | None = None  # in moves: since when a switch has been worth making
    declined: dict[str, Declined] = {}  # by the fingerprint of the rejected point
    grade: str | None = None
    grades: dict[str, GradeRecord] = {}  # "" is the definition with no patch
    grade_after: int | None = None  # the last measurement before the grade changed, until the plant has met its limits
    returning_to: GradeRecord | None = None

    def restarted(self) -> "Course":
        return self.but(settled_at=None, quiet=0.0)

    def after_a_change_in_the_plant(self) -> "Course":
        return self.restarted().but(center_reading=None, open_move=None, probes=0)

    def for_new_aims(self) -> "Course":
        """A new limit may call for probes, so start-up comes again."""
        course = self.after_a_change_in_the_plant()
        return course.but(started=False, has_restarted=self.has_searched, is_reopened=True, returning_to=None)

    def for_a_new_basis(self) -> "Course":
        return self.for_new_aims().but(has_restarted=False)

    def leaving_the_grade(self, terms: str) -> "Course":
        """One that is left on the way to it keeps what was known of it before."""
        best = self.settled_at or self.center
        if best is None or self.returning_to is not None or not self.has_searched:
            return self
        record = GradeRecord(terms=terms, best=best, is_settled=self.settled_at is not None, quiet=self.quiet)
        others = [(name, each) for name, each in self.grades.items() if name != (self.grade or "")]
        return self.but(grades=dict([*others, (self.grade or "", record)][-constants.GRADES_REMEMBERED :]))

    def leaving_for_a_test(self, center: Point) -> "Course":
        if self.returning_to is not None:
            return self
        best, is_settled = self.settled_at or center, self.settled_at is not None
        record = GradeRecord(terms="", best=best, is_settled=is_settled, quiet=self.quiet, was_left_for_a_test=True)
        return self.but(returning_to=record, settled_at=None)

    def entering_the_grade(self, name: str | None, terms: str, after: int) -> "Course":
        record = self.grades.get(name or "")
        return self.but(
            grade=name, grade_after=after, returning_to=record if record and record.terms == terms else None
        )

    @property
    def has_searched(self) -> bool:
        return self.started or self.has_restarted
