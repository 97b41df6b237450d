"""The fingerprints that the first release gave its runs, so that those runs are still recognised. Frozen.

That release hashed a list of inputs through `repr`. The texts and the orders below repeat it exactly.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from windscen.inputs.fleet import Unit
from windscen.studies.identity import Identity

_SITE_FIELDS = (
    *("code", "name", "latitude", "longitude", "hub_height_m"),
    *("submarket", "cluster", "increments", "listed"),
)
_SHORT_SETTINGS = ("horizon_h", "training_days", "observation_delay_h", "assumed_shape", "assumed_hourly_correlation")
_INPUTS = {
    "short": ("units", "forecast", "track_record", "curves", "reanalysis", "short_settings"),
    "backtest": ("units", "tables", "reanalysis", "short_settings"),
    "hourly": ("units", "history", "masts", "curves"),
    "reduce": ("parent",),
    "monthly": ("units", "wind", "inflows"),
    "cluster": ("clusters", "wind"),
    "ftm": ("units", "wind", "tables"),
    "extend": ("units", "references", "observations"),
    "guarantee": ("parent", "units", "tables", "reanalysis"),
}
_IMPLIED = "places"  # coordinates and cluster labels, which a site's `repr` held already


def _as_text(value: object) -> str:
    if not isinstance(value, Unit):
        return repr(value)
    sites = [
        "Site(" + ", ".join(f"{name}={getattr(site, name)!r}" for name in _SITE_FIELDS) + ")" for site in value.members
    ]
    members = f"({sites[0]},)" if len(sites) == 1 else f"({', '.join(sites)})"
    return f"Unit(code={value.code!r}, members={members})"


def _hash(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=_as_text).encode()).hexdigest()[:32]


def _listed(kind: str, method: str, timezone: object, inputs: Mapping[str, Any]) -> object:
    values = {name: inputs[name] for name in _INPUTS[kind]}
    if "short_settings" in values:
        values["short_settings"] = {name: values["short_settings"][name] for name in _SHORT_SETTINGS}
    if kind == "reduce":
        return values["parent"]
    if kind == "hourly":
        hubs = [(site.code, site.hub_height_m) for unit in values["units"] for site in unit.members]
        fitted_on = _hash("", method, timezone, values["history"], hubs, values["masts"], ())
        return [values["units"], fitted_on, values["curves"]]
    return list(values.values())


def first_release_fingerprint(identity: Identity) -> str | None:
    """None for a run that the first release could not have made: one with an input that it did not know."""
    kind, method, inputs = identity.kind, identity.method.name, identity.inputs
    given = {name for name, value in inputs.items() if value is not None}
    if kind not in _INPUTS or given - {*_INPUTS[kind], _IMPLIED}:
        return None
    if kind == "short" and method == "auto" and not inputs["track_record"]:
        method = "paper"
    return _hash(kind, method, dict(identity.settings), _listed(kind, method, identity.settings["timezone"], inputs))
