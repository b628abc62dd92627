"""The grade that a tag names, passed on to the service."""

from app.bridge.config import GradeTag
from app.bridge.dcs import Reading
from app.bridge.journal import Journal
from app.client import ApiClient, ApiError


class GradeFollower:
    """It passes on the first value and each change, so it does not fight an operator who chooses another grade."""

    def __init__(self, tag: GradeTag, journal: Journal) -> None:
        self.node, self._names, self._journal = tag.node, tag.names, journal
        self._read: int | None = None
        self._sent: int | None = None

    def see(self, reading: Reading) -> None:
        if reading.value is not None and reading.value in self._names:
            self._read = int(reading.value)
        else:
            held = reading.fault or f"{reading.value:g}"
            self._journal.warn("grade", f"The grade's node holds {held}, which `grade.names` lacks. The grade stays.")

    def send(self, api: ApiClient, plant: str) -> None:
        if (number := self._read) is None or number == self._sent:
            return
        try:
            api.choose_grade(plant, self._names[number], "Read from the DCS.")
        except ApiError as error:
            # Setpoints for another grade than the plant is making must not be written.
            raise ApiError(f"The DCS asks for a grade that cannot be chosen. {error}", error.status) from None
        self._sent = number
        self._journal.note("grade", f"The grade is now {self._names[number] or 'none'}.")
