"""An FMU's file, unpacked."""

import zipfile
from pathlib import Path
from typing import Any

import fmpy

from app.reading.errors import ReadError
from app.reading.formats.decoding import check_unpacked_size
from app.tabulating.errors import TabulatingError


def unpack(path: Path, folder: str) -> Any:
    """The FMU's description. Nothing of it runs yet."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(sum(part.file_size for part in archive.infolist()))
            for part in archive.infolist():
                part.filename = part.filename.replace("\\", "/")  # as some tools on Windows write them
                archive.extract(part, folder)  # which keeps every path inside the folder
        description = fmpy.read_model_description(folder, validate=False)
    except OSError as error:
        cause = error.strerror if not path.is_file() else "it has no modelDescription.xml"
        raise TabulatingError(f"Cannot read {path}: {cause}.") from None
    except ReadError as error:
        raise TabulatingError(f"{path}: {error}") from None
    except Exception as error:  # FMPy raises nothing narrower
        raise TabulatingError(f"{path} is no FMU, or is damaged ({error}). Export it again.") from None
    if description.fmiVersion == "1.0" or not (description.coSimulation or description.modelExchange):
        raise TabulatingError(f"Export {path} as FMI 2 or 3, for co-simulation or model exchange.")
    if fmpy.platform not in (platforms := fmpy.supported_platforms(folder)):
        built = f"is built for {', '.join(platforms) or 'no system'}, and this is {fmpy.platform}"
        raise TabulatingError(f"{path} {built}. Export it for this system, or run this command on that one.")
    return description
