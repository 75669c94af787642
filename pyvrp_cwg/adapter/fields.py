"""Notices the fields of a later PyVRP's models, which we would ignore."""

import warnings

import pyvrp

from pyvrp_cwg.adapter.series import VERSION
from pyvrp_cwg.exceptions import SeedWarning

_PLACE = "name location x y tw_early tw_late service_duration"
# Those of PyVRP 0.12 to 0.14.
_KNOWN = {
    "Location": "name x y",
    "Depot": _PLACE,
    "Client": f"{_PLACE} delivery pickup release_time prize required group",
    "ClientGroup": "name clients required mutually_exclusive",
    "Shipment": "name pickup delivery amount prize required",
    "ShipmentStep": "location tw_early tw_late service_duration",
    "VehicleType": (
        "name num_available capacity start_depot end_depot profile fixed_cost tw_early "
        "tw_late start_late shift_duration max_overtime max_duration max_distance "
        "unit_distance_cost unit_duration_cost unit_overtime_cost initial_load "
        "reload_depots max_reloads max_trips"
    ),
    "ProblemData": (
        "num_clients num_depots num_groups num_load_dimensions num_locations "
        "num_profiles num_shipments num_vehicle_types num_vehicles"
    ),
}

# The names that need no further look, by class.
_seen = {kind: set(fields.split()) for kind, fields in _KNOWN.items()}


def warn_of_unknown_fields() -> None:
    """Warns of each such field once in a process."""
    unknown = []
    for kind, seen in _seen.items():
        owner = getattr(pyvrp, kind, None) or getattr(pyvrp._pyvrp, kind, object)
        new = {name for base in owner.__mro__[:-1] for name in vars(base).keys() - seen}
        seen |= new
        unknown += [
            f"{kind}.{name}"
            for name in sorted(new)
            if name[0] != "_" and not callable(getattr(owner, name))
        ]
    if unknown:
        warnings.warn(
            f"PyVRP {VERSION} has {', '.join(unknown)}, which pyvrp_cwg does not know "
            "and ignores. If your model uses that, our routes may be infeasible or "
            "dear although we call them feasible. Upgrade pyvrp_cwg.",
            SeedWarning,
            stacklevel=2,
        )
