"""`manifest.json`: what a result folder holds, and in which format."""

import json
from pathlib import Path
from typing import Any

from wsnsim.core.errors import InputError

MANIFEST = "manifest.json"
FORMAT_VERSION = 1


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None where the folder has no manifest of wsnsim's. A newer format is refused."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, RecursionError):
        return None
    except OSError as error:
        raise InputError(f"cannot read {folder / MANIFEST}: {error.strerror}") from None
    if not isinstance(manifest, dict) or manifest.get("written_by") != "wsnsim":
        return None
    version = manifest.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has result format version {version}, and this wsnsim reads up to version "
            f"{FORMAT_VERSION}; upgrade wsnsim"
        )
    return manifest


def store_name(study: str) -> str:
    """The file that holds the runs of the study with this hash."""
    return f"runs-{study[:16]}.sqlite"


def store_files(folder: Path) -> list[Path]:
    return sorted(folder.glob(store_name("?" * 16).replace("?", "[0-9a-f]")))
