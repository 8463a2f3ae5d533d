"""A network's link quality and backhaul as plain arrays, for an `.npz` file."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsnsim.network.data import NetworkData
from wsnsim.network.quality import LinkQuality

_QUALITY_ARRAYS = ("indptr", "receivers", "pdr", "rssi_dbm", "channels", "channel_pdr")
_QUALITY_NUMBERS = ("min_pdr", "min_rssi", "path_loss_exponent")


def pack_extras(data: NetworkData) -> dict[str, NDArray[Any]]:
    """Arrays by name, none of which needs pickling. A plain network has none."""
    arrays: dict[str, NDArray[Any]] = {}
    if data.quality is not None:
        for name in _QUALITY_ARRAYS:
            if (array := getattr(data.quality, name)) is not None:
                arrays[f"quality_{name}"] = array
        numbers = {name: getattr(data.quality, name) for name in _QUALITY_NUMBERS}
        arrays["quality"] = _as_json_bytes(numbers)
    if len(data.backhaul):
        arrays["backhaul"] = data.backhaul
    return arrays


def unpack_extras(arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    """Keywords for `NetworkData` from what `pack_extras` gave. Other arrays are ignored."""
    extras: dict[str, Any] = {}
    if "quality" in arrays:
        fields = json.loads(arrays["quality"].tobytes())
        fields |= {name: arrays.get(f"quality_{name}") for name in _QUALITY_ARRAYS}
        extras["quality"] = LinkQuality(**fields)
    if "backhaul" in arrays:
        extras["backhaul"] = arrays["backhaul"]
    return extras


def _as_json_bytes(value: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)
