"""The bridge's log, which tells of changes and does not repeat itself."""

import logging

logger = logging.getLogger("rto.bridge")


class Journal:
    def __init__(self) -> None:
        self._latest: dict[str, str] = {}

    def note(self, topic: str, message: str, level: int = logging.INFO) -> None:
        if self._latest.get(topic) != message:
            self._latest[topic] = message
            logger.log(level, "%s", message)

    def warn(self, topic: str, message: str) -> None:
        self.note(topic, message, logging.WARNING)

    def forget(self, topic: str) -> None:
        self._latest.pop(topic, None)
