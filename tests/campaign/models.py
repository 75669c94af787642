"""Random models with chosen traits, and with the values that people really bring."""

import numpy as np

from pyvrp_cwg.problem import metric
from pyvrp_cwg.problem.traits import Trait
from tests.campaign.drafts import Draft
from tests.support import MAX_VALUE, euclidean

SIDE = 1000

# What some traits need, and the pairs that no model has.
IMPLIED = {
    Trait.CLIENTS_AND_SHIPMENTS: Trait.SHIPMENTS,
    Trait.WEIGHTLESS_SHIPMENTS: Trait.SHIPMENTS,
    Trait.TWO_LOADS: Trait.LOADS,
    Trait.THREE_LOADS: Trait.TWO_LOADS | Trait.LOADS,
    Trait.WEIGHTLESS_CLIENTS: Trait.LOADS,
    Trait.PICKUPS: Trait.LOADS,
    Trait.PICKUPS_AMONG_DELIVERIES: Trait.PICKUPS | Trait.LOADS,
    Trait.INITIAL_LOADS: Trait.LOADS,
    Trait.END_ELSEWHERE: Trait.SEVERAL_DEPOTS,
    Trait.FIXED_COSTS | Trait.NEGATIVE_FIXED_COSTS: Trait.MIXED_FLEET,
    Trait.PICKUPS | Trait.TWO_LOADS: Trait.PICKUPS_AMONG_DELIVERIES,
    Trait.SHIPMENTS | Trait.GROUPS: Trait.CLIENTS_AND_SHIPMENTS,
    Trait.SHIPMENTS | Trait.WEIGHTLESS_CLIENTS: Trait.CLIENTS_AND_SHIPMENTS,
}
EXCLUSIVE = Trait.MATRICES | Trait.RESTRICTED_PLANE
_OF_CLIENTS = (
    Trait.CLIENTS_AND_SHIPMENTS
    | Trait.GROUPS
    | Trait.WEIGHTLESS_CLIENTS
    | Trait.PICKUPS
    | Trait.RELEASE_TIMES
)
_OF_MATRICES = Trait.PROFILES | Trait.ASYMMETRIC | Trait.FORBIDDEN_EDGES

# Ways in which people word a model, with the traits that each one brings.
HABITS = {
    "distant towns": Trait(0),
    "coarse grid": Trait.SHARED_ADDRESSES,
    "small fleet": Trait(0),
    "long routes": Trait(0),
    "loose limits": Trait(0),
    "dear vehicles": Trait.FIXED_COSTS,
    "a dear depot in each town": (
        Trait.FIXED_COSTS | Trait.MIXED_FLEET | Trait.SEVERAL_DEPOTS
    ),
    "equal vans": Trait.MIXED_FLEET,
    "equal depots": Trait.MIXED_FLEET | Trait.SEVERAL_DEPOTS | Trait.SHARED_ADDRESSES,
    "equal profiles": Trait.PROFILES | Trait.MATRICES,
    "open routes": Trait.MATRICES | Trait.ASYMMETRIC,
    "a tip before home": (
        Trait.MATRICES
        | Trait.ASYMMETRIC
        | Trait.FORBIDDEN_EDGES
        | Trait.SEVERAL_DEPOTS
        | Trait.RELOADS
    ),
    "non-metric": Trait.MATRICES,
    "parking": Trait.MATRICES,
    "vast edges": Trait.MATRICES,
    "vast prizes": Trait.OPTIONAL_STOPS,
    "groups of one": Trait.GROUPS,
    "full loads": Trait.LOADS,
    "heavy stops": Trait.LOADS,
    "repeated loads": Trait.TWO_LOADS,
    "orders at one address": Trait.SHARED_ADDRESSES,
    "shipments at the depot": Trait.SHIPMENTS | Trait.SHARED_ADDRESSES,
}


def model(rng, size, traits, habits=()):
    """It has about ``size`` stops. Most models are feasible."""
    for habit in habits:
        traits |= HABITS[habit]
    return _Maker(rng, size, with_implied(traits), set(habits)).draft


def with_implied(traits):
    for some, implied in IMPLIED.items():
        if some in traits:
            traits |= implied
    return traits


class _Maker:
    def __init__(self, rng, size, traits, habits):
        self.rng, self.traits, self.habits = rng, traits, habits
        self.dims = sum(
            one in traits for one in Trait.LOADS | Trait.TWO_LOADS | Trait.THREE_LOADS
        )
        self.has_backhauls = self.wants(Trait.PICKUPS) and not self.wants(
            Trait.PICKUPS_AMONG_DELIVERIES | Trait.TWO_LOADS
        )
        if self.has_backhauls and rng.random() < 0.7:  # which put them last
            self.traits |= Trait.FORBIDDEN_EDGES
        self.place_members(size)
        self.lay_roads()
        self.add_loads()
        self.add_times()
        self.add_costs()
        self.add_choices()
        self.copy_vehicles()

    def wants(self, any_of):
        return bool(self.traits & any_of)

    def between(self, low, high):
        return int(self.rng.integers(int(low), max(int(low), int(high)) + 1))

    def some(self, items, share=0.4):
        """One at least."""
        first = self.rng.integers(len(items)) if len(items) else 0
        kept = self.rng.random(len(items)) < share
        return [one for at, one in enumerate(items) if kept[at] or at == first]

    def place_members(self, size):
        rng, habits = self.rng, self.habits
        num_depots = self.between(2, 3) if self.wants(Trait.SEVERAL_DEPOTS) else 1
        ships = size // 2 * self.wants(Trait.SHIPMENTS)
        if ships and self.wants(_OF_CLIENTS):
            ships = self.between(1, (size - 1) // 2)
        elif ships:
            size = 2 * ships
        points = rng.integers(0, SIDE, (num_depots + size, 2))
        if "coarse grid" in habits:
            points = points * 4 // SIDE * (SIDE // 4)
        if habits & {"distant towns", "a dear depot in each town"}:
            towns = rng.integers(0, SIDE * rng.choice([10, 50]), (3, 2))
            points += towns[rng.integers(self.between(2, 3), size=len(points))]
        if "a dear depot in each town" in habits:
            points[:num_depots] = towns[:num_depots] + SIDE // 2
        if "equal depots" in habits:
            points[:num_depots] = points[0]
        sites = np.arange(len(points))
        if "orders at one address" in habits:
            sites[num_depots:] = rng.choice(sites[-1 - size // 3 :], size)
        elif self.wants(Trait.SHARED_ADDRESSES):
            for stop in self.some(range(num_depots, len(sites)), 0.2):
                sites[stop] = rng.choice(sites[:stop])

        sites, last = sites.tolist(), len(sites) - 2 * ships
        num_types = self.between(2, 3) if self.wants(Trait.MIXED_FLEET) else 1
        homes = rng.integers(num_depots, size=num_types).tolist()
        if "a dear depot in each town" in habits:
            homes = [kind % num_depots for kind in range(num_types)]
        if "shipments at the depot" in habits:
            homes = homes[:1] * num_types
        self.draft = draft = Draft(
            points,
            [{"location": site} for site in sites[:num_depots]],
            [{"start_depot": home, "end_depot": home} for home in homes],
            [{"location": site} for site in sites[num_depots:last]],
            [
                {"pickup_location": one, "delivery_location": other}
                for one, other in zip(sites[last::2], sites[last + 1 :: 2])
            ],
        )
        if self.wants(Trait.END_ELSEWHERE):
            for one in self.some(draft.vehicles, 0.8):
                one["end_depot"] = (one["start_depot"] + 1) % num_depots
        if "shipments at the depot" in habits:
            vehicle, outbound = draft.vehicles[0], rng.choice([0, 0.5, 1])
            for one in draft.shipments:
                if rng.random() < outbound:
                    one["pickup_location"] = vehicle["start_depot"]
                else:
                    one["delivery_location"] = vehicle["end_depot"]
        back = {one["location"] for one in self.some(draft.clients)}
        self.backhauls = [
            one
            for one in draft.clients
            if self.has_backhauls and one["location"] in back
        ]

    def lay_roads(self):
        draft, rng = self.draft, self.rng
        num_profiles = 1 + self.wants(Trait.PROFILES)
        for index, one in enumerate(draft.vehicles):
            one["profile"] = (index + 1) % num_profiles
        self.lengths = self.times = euclidean(draft.points)
        if self.wants(Trait.MATRICES) or (
            self.wants(_OF_MATRICES) and not self.wants(Trait.RESTRICTED_PLANE)
        ):
            return self.fill_matrices(num_profiles)
        if self.wants(Trait.OWN_TIMES):
            draft.speed = float(rng.choice([0.4, 2, 7.3]))
            self.times = self.lengths / draft.speed + 1
        if self.wants(Trait.RESTRICTED_PLANE):
            draft.roles = np.zeros((num_profiles, len(draft.points)), np.uint8)
            sites = [one["location"] for one in draft.clients] or [-1]
            if self.backhauls or self.wants(Trait.ASYMMETRIC):
                back = [one["location"] for one in self.backhauls] or sites[:1]
                draft.roles[:, sites] = metric.LINEHAUL
                draft.roles[:, back] = metric.BACKHAUL
            if len(draft.vehicles) > 1 < num_profiles:
                barred = [at for at in self.some(sites) if at >= len(draft.depots)]
                draft.roles[0, barred] |= metric.BARRED

    def fill_matrices(self, num_profiles):
        draft, rng, habits = self.draft, self.rng, self.habits
        shape, first = self.lengths.shape, len(draft.depots)
        is_one_way = self.wants(Trait.ASYMMETRIC)

        def noise():
            values = rng.random(shape)
            return values if is_one_way else np.triu(values) + np.triu(values, 1).T

        def roads(detours):
            lengths = self.lengths * (1 + detours * noise())
            if "non-metric" in habits:
                lengths *= 0.1 + 3 * noise() ** 2
            if "parking" in habits:
                parking = rng.integers(SIDE, 2 * SIDE, shape[0])
                parking[:first] = 0
                lengths += parking + parking[:, None]
            return lengths.astype(np.int64)

        distances = np.array([roads(0.3 * is_one_way), roads(0.5)][:num_profiles])
        durations = distances.copy()
        if self.wants(Trait.OWN_TIMES):
            durations = (durations * rng.choice([0.2, 3]) * (1 + noise())).astype(int)
        if "equal profiles" in habits:
            distances[:], durations[:] = distances[0], durations[0]
        self.lengths, self.times = distances.max(axis=0), durations.max(axis=0)
        if "open routes" in habits:
            ends = [one["end_depot"] for one in draft.vehicles]
            distances[:, :, ends] = durations[:, :, ends] = 0
        for never, is_wanted in (
            (1000 * SIDE, "vast edges" in habits),
            (MAX_VALUE, self.wants(Trait.FORBIDDEN_EDGES)),
        ):
            barred = (noise() < 0.15) & is_wanted
            barred[-1, -2] = barred[-2, -1] = is_wanted
            barred[:first] = barred[:, :first] = False
            distances[:, barred] = never
            durations[:, barred & (rng.random() < 0.5)] = never
        if self.wants(Trait.FORBIDDEN_EDGES):
            back = [one["location"] for one in self.backhauls]
            ahead = [one["location"] for one in draft.clients]
            for site in back:
                distances[:, site, [at for at in ahead if at not in back]] = MAX_VALUE
        if "a tip before home" in habits:
            distances[:, first:, draft.vehicles[0]["end_depot"]] = MAX_VALUE
        if "equal depots" in habits:
            for table in distances, durations:
                table[:, :first], table[:, :, :first] = table[:, :1], table[:, :, :1]
        draft.distances, draft.durations = distances, durations

    def add_loads(self):
        draft, rng, habits, dims = self.draft, self.rng, self.habits, self.dims
        jobs = len(draft.clients) + len(draft.shipments)
        is_long = "long routes" in habits
        self.route_size = (
            jobs if is_long else self.between(1 + (jobs > 5), min(jobs, 12))
        )
        room = max(6 * self.route_size, 10) * (2 if is_long else 1)

        def amounts(low, high):
            values = rng.integers(low, high + 1, dims)
            return (values[:1].repeat(dims) if is_repeated else values).tolist()

        is_repeated = "repeated loads" in habits
        for one in draft.vehicles:
            one["capacity"] = amounts(room, room + room // 2)
            if "loose limits" in habits and dims > 1 and not is_repeated:
                one["capacity"][-1] *= 8
        if "heavy stops" in habits:
            for one in draft.vehicles:
                one["capacity"] = draft.vehicles[0]["capacity"]
        for one in draft.clients:
            one["delivery"], one["pickup"] = amounts(1, 10), [0] * dims
            if "heavy stops" in habits:
                is_heavy = rng.random() < 0.3
                one["delivery"] = (
                    amounts(room // 3, room // 2) if is_heavy else [1] * dims
                )
        for one in self.backhauls:
            one["delivery"], one["pickup"] = one["pickup"], one["delivery"]
        if self.wants(Trait.PICKUPS) and not self.backhauls:
            for one in self.some(draft.clients, 0.6):
                one["pickup"] = amounts(1, 10)
        for one in draft.shipments:
            one["amount"] = amounts(1, 10)
        if self.wants(Trait.INITIAL_LOADS):
            for one in self.some(draft.vehicles):
                one["initial_load"] = amounts(1, room // 4)
        if "full loads" in habits:
            largest = amounts(2 * room, 2 * room)
            for one in draft.vehicles:
                if rng.random() < (0.8 if "initial_load" in one else 0.2):
                    one["capacity"] = largest
            draft.vehicles[0]["capacity"] = largest
            for one in self.some(draft.clients, 0.15):
                one["delivery"] = largest
        if self.wants(Trait.WEIGHTLESS_CLIENTS):
            others = [one for one in draft.clients if one not in self.backhauls]
            for one in self.some(others, rng.choice([0.1, 0.5, 1])):
                one["delivery"] = one["pickup"] = [0] * dims
        if self.wants(Trait.WEIGHTLESS_SHIPMENTS):
            for one in self.some(draft.shipments, rng.choice([0.3, 1])):
                one["amount"] = [0] * dims
        if self.wants(Trait.RELOADS):
            for one in self.some(draft.vehicles, 0.7):
                anywhere = self.some(range(len(draft.depots)))
                at_home = rng.random() < 0.6
                one["reload_depots"] = [one["start_depot"]] if at_home else anywhere
                if rng.random() < 0.5:
                    one["max_reloads"] = self.between(1, 3)
        if "a tip before home" in habits:
            draft.vehicles[0]["reload_depots"] = [*range(len(draft.depots))]
        needed = -(-jobs // self.route_size)
        if "small fleet" in habits:
            needed = -(-(needed + (not is_long)) // len(draft.vehicles))
        for one in draft.vehicles:
            one["num_available"] = needed if "small fleet" in habits else jobs

    def add_times(self):
        """Each job can be served alone."""
        draft, rng = self.draft, self.rng
        is_loose = "loose limits" in self.habits
        at_depot = "shipments at the depot" in self.habits
        reach = int(self.times.max()) + 1
        hop = int(np.median(np.sort(self.times)[:, min(3, len(self.times) - 1)])) + 1
        service = int(rng.choice([0, hop // 2, hop]))
        trip = (2 + bool(draft.shipments)) * (reach + service)
        day = trip + self.route_size * (hop + service)
        day *= 12 if is_loose else 2 if "small fleet" in self.habits else 1

        def window(latest, prefix=""):
            width = day if is_loose else self.between(day // 8, day // 2)
            early = 0 if is_loose else self.between(0, latest)
            return {
                f"{prefix}tw_early": early,
                f"{prefix}tw_late": max(early + width, reach),
            }

        for one in draft.clients:
            one["service_duration"] = self.between(0, service)
        for one in draft.shipments:
            for step in "pickup", "delivery":
                if not at_depot or one[f"{step}_location"] >= len(draft.depots):
                    one[f"{step}_service_duration"] = self.between(0, service)
        if self.wants(Trait.WINDOWS):
            share = rng.choice([0.3, 1])
            for one in self.some(draft.clients, share):
                one |= window(day - reach - service)
            for one in self.some(draft.shipments, share):
                pickup = window(day - 2 * (reach + service), "pickup_")
                due = pickup["pickup_tw_late"] + reach + service
                if not at_depot or one["pickup_location"] >= len(draft.depots):
                    one |= pickup
                elif rng.random() < 0.5:  # the goods are not ready at once
                    one["pickup_tw_early"] = pickup["pickup_tw_early"]
                if not at_depot or one["delivery_location"] >= len(draft.depots):
                    one["delivery_tw_late"] = due
        if self.wants(Trait.RELEASE_TIMES):
            for one in self.some(draft.clients):
                due = min(one.get("tw_late", day), day - reach - service)
                one["release_time"] = self.between(1, due - reach)
            if not self.wants(Trait.WINDOWS | Trait.SHIFTS | Trait.DURATION_COSTS):
                self.traits |= Trait.WORKING_HOURS
        if self.wants(Trait.WORKING_HOURS):
            for one in self.some(draft.vehicles, 0.8):
                one["tw_late"] = self.between(day, 1.3 * day)
                if rng.random() < 0.25:
                    one["tw_early"] = self.between(0, hop)
                    one["start_late"] = self.between(hop, day)
            for one in draft.depots:
                if rng.random() < 0.3:
                    one["tw_late"] = self.between(day, 1.3 * day)
                    if all(
                        own["end_depot"] != one["location"] for own in draft.vehicles
                    ):
                        one["tw_late"] = self.between(hop, day)
                    one["service_duration"] = self.between(0, service) * (not at_depot)
        if self.wants(Trait.SHIFTS):
            for one in self.some(draft.vehicles, 0.8):
                one["shift_duration"] = self.between(max(trip, 0.7 * day), day - 1)
        if self.wants(Trait.OVERTIME):
            for one in self.some(draft.vehicles, 0.7):
                longest = one.get("shift_duration", 2 * day)
                one["shift_duration"] = self.between(day // 3, 0.7 * day)
                one["max_overtime"] = max(longest - one["shift_duration"], 1)
                one["unit_overtime_cost"] = self.between(0, 5)
        if self.wants(Trait.DISTANCE_LIMITS):
            least = (2 + bool(draft.shipments)) * int(self.lengths.max())
            for one in self.some(draft.vehicles, 0.8):
                one["max_distance"] = self.between(least, 1.5 * least) * (
                    20 if is_loose else 1
                )

    def add_costs(self):
        vehicles, rng = self.draft.vehicles, self.rng
        if rng.random() < 0.3:
            for one in vehicles:
                one["unit_distance_cost"] = self.between(1, 4)
        if self.wants(Trait.DURATION_COSTS):
            for one in self.some(vehicles, 0.8):
                one["unit_duration_cost"] = self.between(1, 3)
        if self.wants(Trait.FREE_DISTANCE):
            for one in self.some(vehicles, 0.8):
                one["unit_distance_cost"] = 0
        is_dear = self.habits & {"dear vehicles", "a dear depot in each town"}
        dearness = int(rng.choice([30, 1000])) if is_dear else 1
        if self.wants(Trait.FIXED_COSTS):
            for one in self.some(vehicles, 0.6):
                one["fixed_cost"] = self.between(SIDE // 10, 2 * SIDE) * dearness
        if self.wants(Trait.NEGATIVE_FIXED_COSTS):
            if all(one.get("fixed_cost") for one in vehicles[1:]):
                vehicles[0]["fixed_cost"] = -self.between(1, SIDE)
            else:
                free = [one for one in vehicles if not one.get("fixed_cost")]
                free[0]["fixed_cost"] = -self.between(1, SIDE)

    def add_choices(self):
        draft, rng = self.draft, self.rng
        if self.wants(Trait.GROUPS):
            largest = 1 if "groups of one" in self.habits else 3
            members = self.some(draft.clients, 0.5)
            while members:
                label, size = len(draft.groups), self.between(1, largest)
                is_optional = self.wants(Trait.OPTIONAL_STOPS) and rng.random() < 0.3
                draft.groups[label] = not is_optional
                for one in members[:size]:
                    one |= {
                        "group": label,
                        "prize": self.between(0, SIDE) * is_optional,
                    }
                members = members[size:]
        if self.wants(Trait.OPTIONAL_STOPS):
            most = SIDE * rng.choice([0.5, 2, 10])
            for one in self.some(draft.clients + draft.shipments, rng.choice([0.3, 1])):
                is_vast = "vast prizes" in self.habits and rng.random() < 0.8
                prize = 10**9 if is_vast else self.between(0, most)
                one |= {"required": False, "prize": prize}

    def copy_vehicles(self):
        vehicles = self.draft.vehicles
        if "equal vans" in self.habits:
            count = vehicles[0]["num_available"]
            copies = min(max(count, 2), 6)
            vehicles[0]["num_available"] = -(-count // copies)
            vehicles += [dict(vehicles[0]) for _ in range(copies - 1)]
