"""Which namespace each node is in. A server may number its namespaces anew when it restarts, but keeps their URIs."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from app.bridge.config import node_id_parts
from app.bridge.errors import BridgeError

_FIRST_FREE_INDEX = 2  # 0 is always the standard's, and 1 the server's own


class NamespacePins:
    """For each node given as `ns=2;...`, the URI that the number stood for at first contact."""

    def __init__(self, nodes: Iterable[str] = (), file: Path | None = None) -> None:
        self._file = file
        self._numbers = {node: number for node in nodes if (number := _number_of(node)) >= _FIRST_FREE_INDEX}
        stored = _load(file) if file and self._numbers else {}
        # By node, and not by number: a line that is added later may be written in a later numbering.
        self._uris = {node: uri for node, uri in stored.items() if node in self._numbers}
        self._is_saved = True

    def learn(self, namespaces: Sequence[str]) -> list[str]:
        """Pin what is new. Returns what the engineer should know."""
        moved = self._moved(namespaces)
        for node, number in self._numbers.items():
            if node not in self._uris and number < len(namespaces) and number not in moved:
                self._uris[node] = namespaces[number]
                self._is_saved = False
        cautions = [
            f"The server has renumbered its namespaces. The bridge follows ns={number} to {uri}, now "
            f"ns={namespaces.index(uri)}. Write nsu={uri} for ns={number} in the configuration."
            for number, uri in moved.items()
            if uri in namespaces
        ]
        return cautions + self._save()

    def index_of(self, node: str, namespaces: Sequence[str]) -> int:
        """Raises BridgeError rather than guess."""
        number, named = _number_of(node), node_id_parts(node)["uri"]
        uri = named or self._uris.get(node)
        if uri is None:
            if former := self._moved(namespaces).get(number):
                raise BridgeError(f"{node} is new, and ns={number} is no longer {former}. Give the node with nsu=.")
            return number
        if uri not in namespaces:
            afresh = f"delete {self._file} and restart the bridge" if self._file else "restart the bridge"
            mend = "" if named else f" That was ns={number} at first contact. Give nodes with nsu=, or {afresh}."
            raise BridgeError(f"The OPC UA server has no namespace {uri}. It has: {', '.join(namespaces)}.{mend}")
        return namespaces.index(uri)

    def _moved(self, namespaces: Sequence[str]) -> dict[int, str]:
        today = dict(enumerate(namespaces))
        return {self._numbers[node]: uri for node, uri in self._uris.items() if today.get(self._numbers[node]) != uri}

    def _save(self) -> list[str]:
        if self._is_saved or self._file is None:
            return []
        partial = self._file.with_name(f"{self._file.name}.partial")
        try:
            partial.write_text(json.dumps(self._uris, indent=2) + "\n", encoding="utf-8")
            partial.replace(self._file)
        except OSError as error:
            return [
                f"Cannot write {self._file}: {error.strerror}. The bridge will forget what each ns= stands for when "
                "it stops. Let it write there, or give nodes with nsu=."
            ]
        self._is_saved = True
        return []


def _number_of(node: str) -> int:
    return int(node_id_parts(node)["index"] or 0)


def _load(file: Path) -> dict[str, str]:
    mend = "Restore it, or check each ns= in the configuration and delete the file."
    try:
        stored = json.loads(file.read_bytes())
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise BridgeError(f"Cannot read {file}: {error.strerror}. {mend}") from None
    except ValueError:
        stored = None
    if not isinstance(stored, dict) or not all(isinstance(uri, str) for uri in stored.values()):
        raise BridgeError(f"{file} does not hold the nodes' namespaces. {mend}")
    return stored
