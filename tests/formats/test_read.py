"""Good files give the right data."""

import numpy as np
import pytest
import pyvrp

import pyvrp_cwg as cwg
from pyvrp_cwg.adapter.series import HAS_ACTIVITIES
from tests.files import PLAIN, RICH, SHIPMENTS, SOLOMON, saved
from tests.support import ROUNDINGS, needs_activities, objective

ROUND_FUNCS = [
    "round",
    "trunc",
    "dimacs",
    "exact",
    "none",
    lambda values: np.ceil(3 * values).astype(int),
]


def with_section(text, section):
    return text.replace("DEPOT_SECTION\n1\n-1", f"{section}\nDEPOT_SECTION\n1\n-1")


@pytest.mark.parametrize("round_func", ROUND_FUNCS)
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        RICH,
        *(
            PLAIN.replace("EUC_2D", kind)
            for kind in ("CEIL_2D", "FLOOR_2D", "EXACT_2D")
        ),
        with_section(PLAIN, "PRIZE_SECTION\n1 0\n2 7\n3 0\n4 9"),
        with_section(PLAIN, "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 4 2\n2 3"),
        with_section(PLAIN, "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 3\n2 4").replace(
            "TYPE : CVRP", "VEHICLES : 2"
        ),
        with_section(PLAIN, "BACKHAUL_SECTION\n1 0\n2 0\n3 0\n4 6")
        .replace("CVRP", "VRPB")
        .replace("4 6\nB", "4 0\nB"),
        pytest.param(SHIPMENTS, marks=needs_activities),
    ],
    ids=range(10),
)
def test_equal_to_pyvrp_read(tmp_path, text, round_func):
    path = saved(tmp_path, text)
    assert cwg.read(path, round_func) == pyvrp.read(path, round_func)


@pytest.mark.slow
@pytest.mark.parametrize("family", ROUNDINGS)
def test_public_families_equal_pyvrp_read(instances, family):
    for path in sorted((instances / family).glob("*.vrp"))[::2]:
        data = cwg.read(path, ROUNDINGS[family])
        assert data == pyvrp.read(path, ROUNDINGS[family]), path.name
        assert pyvrp.read_solution(path.with_suffix(".sol"), data).is_feasible()


@pytest.mark.parametrize(
    "variant",
    [
        *(
            PLAIN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ),
        PLAIN.replace("four", "Città").encode("cp1252"),
        "\ufeffCAPACITY : 10\n" + PLAIN.replace("CAPACITY : 10\n", ""),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", " \n\n  ")),
        *(PLAIN.replace(" ", space) for space in ("\t", "\xa0")),
        PLAIN.lower(),
        PLAIN.replace("_SECTION", "_SECTION :"),
        PLAIN.replace(" : ", " "),
        PLAIN.replace("\n-1\nEOF\n", ""),
        PLAIN.replace("CAPACITY : 10\n", "").replace("EOF", "CAPACITY: 10"),
        PLAIN.replace("2 4\n3 5\n4 6", "4 6\n# a remark\n2 4.0\n3 5e0"),
        PLAIN.replace("NAME : four", "COMMENT : EOF of DEPOT_SECTION\nBEST_KNOWN : 44"),
        PLAIN.replace("\n1", "\n0")
        .replace("\n2", "\n1")
        .replace("\n3", "\n2")
        .replace("\n4", "\n3"),
    ],
    ids=range(19),
)
def test_however_it_was_saved(tmp_path, variant):
    assert cwg.read(saved(tmp_path, variant)) == pyvrp.read(
        saved(tmp_path, PLAIN), "round"
    )


@pytest.mark.parametrize("per_line", [1, 4, 99])
@pytest.mark.parametrize("order", ["ROW", "COL"])
@pytest.mark.parametrize(
    "layout", ["LOWER_", "UPPER_", "LOWER_DIAG_", "UPPER_DIAG_", "FULL"]
)
def test_every_matrix_layout(tmp_path, layout, order, per_line):
    matrix = np.triu(np.arange(25).reshape(5, 5), 1)
    matrix += matrix.T * (2 if layout == "FULL" else 1)
    cells = [
        (i, j) if order == "ROW" or layout == "FULL" else (j, i)
        for i, j in np.ndindex(5, 5)
    ]
    side = {"L": np.greater, "U": np.less, "F": np.not_equal}[layout[0]]
    kept = [
        (i, j)
        for i, j in cells
        if side(i, j) or (i == j and layout[-2:] in ("G_", "LL"))
    ]
    words = [
        f"{matrix[cell] or 9999}" + " \n"[at % per_line == 0]
        for at, cell in enumerate(kept)
    ]
    name = "FULL_MATRIX" if layout == "FULL" else layout + order
    text = "TYPE: ATSP\nDIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    text += f"EDGE_WEIGHT_FORMAT: {name}\n"
    data = cwg.read(saved(tmp_path, text + "EDGE_WEIGHT_SECTION\n" + "".join(words)))
    assert (data.distance_matrix(0) == matrix).all() and data.num_vehicles == 1


@pytest.mark.parametrize(
    ("kind", "point", "expected"),
    [
        ("EUC_2D", "1.89 0", 2),
        ("EUC_2D", "2.5 0", 3),  # as PyVRP rounds
        ("FLOOR_2D", "1.89 0", 1),
        ("CEIL_2D", "1.1 0", 2),
        ("EXACT_2D", "1 1", 1414),
        ("ATT", "30 10", 10),
        ("ATT", "31 10", 11),
        ("GEO", "1.30 0", 167),  # a degree and a half
    ],
)
@pytest.mark.filterwarnings("ignore::pyvrp_cwg.SeedWarning")
def test_the_files_own_rule_is_the_default(tmp_path, kind, point, expected):
    # Far from the other nodes, rounding this one leg loses too little for a new scale.
    text = PLAIN.replace(
        "3 6 8\n4 0 12", "3 6000 8000\n4 0 12000" if "_2D" in kind else "3 6 8\n4 0 12"
    )
    path = saved(tmp_path, text.replace("EUC_2D", kind).replace("2 3 4", f"2 {point}"))
    assert cwg.read(path).distance_matrix(0)[0, 1] == expected


def test_solomon(tmp_path):
    data = cwg.read(saved(tmp_path, SOLOMON))
    client, vehicle = data.clients()[0], data.vehicle_type(0)
    assert data.distance_matrix(0)[0].tolist() == [0, 55, 110]
    assert (client.tw_early, client.tw_late, client.service_duration) == (
        200,
        3000,
        900,
    )
    assert (vehicle.num_available, vehicle.capacity, vehicle.tw_late) == (
        2,
        [500],
        10000,
    )


@pytest.mark.parametrize(("extra", "routes"), [("", 2), ("SERVICE_TIME : 3\n", 3)])
def test_distance_bounds_travel_plus_service(tmp_path, extra, routes):
    text = PLAIN.replace("CAPACITY : 10\n", f"CAPACITY : 99\nDISTANCE : 25\n{extra}")
    text = text.replace("4 0 12", "4 0 -11")
    assert cwg.initial_solution(cwg.read(saved(tmp_path, text))).num_routes() == routes


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("2 4\n", "2 4.4\n"),
        PLAIN.replace("3 4\n3 6 8\n4 0 12", ".3 .4\n3 .6 .8\n4 0 .9"),
    ],
    ids=["demands", "coordinates"],
)
def test_a_rule_that_would_wreck_the_data_warns(tmp_path, text):
    with pytest.warns(cwg.SeedWarning, match="round_func='exact'"):
        cwg.read(saved(tmp_path, text))
    assert cwg.read(saved(tmp_path, text), "exact").clients()[1].delivery == [5000]


def test_a_depot_that_is_not_node_1(tmp_path):
    text = PLAIN.replace("SECTION\n1\n", "SECTION\n3\n").replace(
        "1 0\n2 4\n3 5", "1 5\n2 4\n3 0"
    )
    path = saved(tmp_path, text)
    built, data = cwg.construct(cwg.Problem.from_file(path)), cwg.read(path)
    assert sorted(map(sorted, built.routes)) == [[0, 1], [3]]
    assert [client.delivery for client in data.clients()] == [[5], [4], [6]]
    assert objective(cwg.initial_solution(data)) == built.cost == 34


@pytest.mark.skipif(HAS_ACTIVITIES, reason="0.14 has shipments")
def test_shipments_need_a_newer_pyvrp(tmp_path):
    with pytest.raises(ValueError, match=r"need PyVRP 0\.14"):
        cwg.read(saved(tmp_path, SHIPMENTS))


@pytest.mark.parametrize(
    ("name", "round_func", "cost"),
    [
        ("A-n32-k5.vrp", None, 784),
        ("F-n45-k4.vrp", None, 724),
        ("F-n45-k4.vrp", "round", 721),
        ("E-n13-k4.vrp", None, 247),
        ("Loggi-n401-k23.vrp", None, 336903),
        ("ORTEC-n242-k12.vrp", None, 123750),
        ("C101.txt", "dimacs", 8273),
        ("R101.txt", None, 16377),
        ("CMT6.vrp", "exact", pytest.approx(555430, abs=20)),
        ("Golden_1.vrp", "exact", pytest.approx(5623470, abs=100)),
    ],
)
def test_published_best_known_costs(instances, name, round_func, cost):
    path = instances / "formats" / name
    data = cwg.read(path, round_func)
    best = pyvrp.read_solution(path.with_suffix(".sol"), data)
    assert best.is_feasible() and objective(best) == cost
    assert cwg.initial_solution(data).is_feasible()


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("burma14.tsp", 3323),
        ("gr17.tsp", 2085),
        ("br17.atsp", 39),
        ("CMT1.vrp", 524610),
    ],
)
def test_published_optima_are_reached(instances, name, optimum):
    members = cwg.initial_population(cwg.read(instances / "formats" / name), effort=30)
    assert objective(members[0]) == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("name", ["att48.vrp", "eil7.vrp", "eil13.vrp"])
def test_original_tsplib_files(instances, name):
    assert cwg.initial_solution(cwg.read(instances / "formats" / name)).is_feasible()
