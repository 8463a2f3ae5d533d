import json
import math
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
import shapely

# It stands between n0 and n1 of the ring.
WALL = "x,y\n7,3\n11,3\n11,4\n7,4\n"
RING = "ring.csv --range 8 --sink n0"


@pytest.fixture
def plan(wsnsim):
    Path("wall.csv").write_text(WALL)

    def run(options, battery="--no-battery"):
        status, out, err = wsnsim(f"plan {options} {battery} --json --out out")
        assert status == 0, err
        return json.loads(out)

    return run


def test_a_wall_opens_the_ring_and_new_nodes_close_it(plan, wsnsim):
    options = "--range 8 --sink n0 --obstacles wall.csv"
    found = plan(f"ring.csv {options}")
    assert (found["links"], found["k_connected"]) == (7, False)
    assert [(row["failed"], row["cut_off"]) for row in found["weak_points"]] == [
        ([f"n{node}"], node - 1) for node in range(7, 1, -1)
    ]
    assert len(found["cuts"]) == 6 and found["new_nodes"]
    for node in found["new_nodes"]:
        assert not shapely.intersects_xy(shapely.box(7, 3, 11, 4), node["x"], node["y"])
    nodes = pd.read_csv("out/nodes.csv")
    assert nodes["dependants"].tolist() == [7, 0, 1, 2, 3, 4, 5, 6]
    assert nodes["role"].tolist() == ["sink", "leaf", *["relay"] * 6]
    table = "out/with_new_nodes.csv"
    assert wsnsim(f"verify {table} {options} -k 2 --backbone {table}")[0] == 0
    assert plan(f"{RING} --obstacles wall.csv --no-walls")["k_connected"]


def test_the_terminal_gives_every_answer(wsnsim):
    Path("wall.csv").write_text(WALL)
    status, out, err = wsnsim(f"plan {RING} --obstacles wall.csv --pairs")
    assert status == 0 and "walls stop 1 of the 8 links" in err and "ring-plan/plan.html" in err
    for words in ("not 2-connected", "7 of 8 nodes relay", "Raise the range to 14.15 m", "new-1"):
        assert words in out
    assert "The first battery runs out after about" in out


def test_solve_and_verify_take_the_sink_and_obstacles(wsnsim):
    Path("wall.csv").write_text(WALL)
    found = json.loads(wsnsim(f"solve {RING} -k 1 --obstacles wall.csv --json")[1])
    assert found["backbone"] == ["n0", "n2", "n3", "n4", "n5", "n6", "n7"]
    status, _, err = wsnsim(f"solve {RING} -k 2 --obstacles wall.csv")
    assert (
        status == 1 and "node n7 disconnects the network, with 6 nodes cut off from node n0" in err
    )
    Path("relays.txt").write_text("n1 n2 n3 n4 n5 n6")
    assert wsnsim(f"verify {RING} -k 1 --backbone relays.txt")[1].startswith("7 of 8")
    assert wsnsim(f"verify {RING} -k 1 --backbone relays.txt --obstacles wall.csv")[0] == 1


def test_two_islands_with_a_gateway_each(plan):
    Path("two.csv").write_text("id,x,y\n1,0,0\n2,1,0\n3,20,0\n4,21,0\n5,40,0\n")
    found = plan("two.csv --range 9 -k 1 --sink 1,3")
    assert (found["components"], found["unreachable"], found["backbone"]) == (3, [5], [1, 3])
    assert (len(found["new_nodes"]), found["sufficient_range"]) == (4, 19)
    assert len(plan("two.csv --range 9 -k 1 --sink 1 --sink 3 --sinks-wired")["new_nodes"]) == 2


def test_a_gateway_that_is_added_in_degrees(plan):
    Path("geo.csv").write_text("id,lat,lon\n1,45.2,7.1\n2,45.2001,7.1001\n")
    found = plan("geo.csv --range 30 -k 1 --sink-at 45.2005,7.1")
    (new,) = found["new_nodes"]
    assert found["sinks"] == [3] and found["unreachable"] == [1, 2]
    assert 45.2 < new["lat"] < 45.2005 and new["lon"] == pytest.approx(7.1, abs=2e-4)
    assert pd.read_csv("out/nodes.csv")["lat"][2] == pytest.approx(45.2005, abs=1e-9)


def test_new_links_cannot_be_known_from_measurements(plan):
    Path("pdr.csv").write_text("src,dst,pdr\na,b,0.9\nb,c,0.8\nc,a,0.35\n")
    found = plan("pdr.csv --sink a")
    assert "cannot be known" in found["why_no_new_nodes"] and found["sufficient_min_pdr"] == 0.35
    assert plan("pdr.csv --sink a --min-pdr 0.35")["k_connected"]


def test_a_row_of_the_frontier_can_be_taken(plan, wsnsim):
    options = "ring.csv --range 15 --sink n0"
    rows = plan(options)["frontier"]
    assert plan(f"{options} --relays {rows[1]['size']}")["survival"] == rows[1]
    assert rows[0]["sink_reachability"] < rows[1]["sink_reachability"]
    status, _, err = wsnsim(f"plan {options} --relays 2")
    assert status == 1 and f"use --relays {rows[0]['size']} or more" in err


def test_battery_life_follows_from_a_draw_that_dwarfs_the_radio(plan):
    found = plan(RING, battery="--battery 2400mAh --base-draw 1A")
    assert found["battery_life"]["first_death_s"] == pytest.approx(2.4 * 3600, rel=0.01)
    assert pd.read_csv("out/nodes.csv")["battery_days"][1:].tolist() == [0.1] * 7


def test_only_an_earlier_plan_is_replaced(plan, wsnsim):
    before = Path("ring.csv").read_text()
    Path("nodes.csv").write_text(before)
    for file, reason in (("nodes.csv", "which it reads"), ("ring.csv", "not from an earlier plan")):
        status, _, err = wsnsim(f"plan {file} --range 8 --sink n0 --out .")
        assert status == 2 and reason in err and Path("nodes.csv").read_text() == before
    assert plan(RING) == plan(RING)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "name the gateway"),
        ("--sink n9", "no node n9"),
        ("--sink n0 --sinks-wired", "two or more"),
        ("--sink n0 --no-walls", "give one"),
        ("--sink-at 3", "such as 12.5,40"),
        ("--sink n0 --obstacles walls.csv", "--obstacles: there is no file"),
        ("--sink n0 --failure-probability 20", "such as 0.2 or 20%"),
        ("--sink n0 --battery 2500", "needs a unit"),
        ("--sink n0 --radio cc2240", "did you mean `cc2"),
        ("--sink n0 --report-every often", "--report-every: "),
        ("--sink n0 --no-battery --radio cc2538", "leave out it"),
        ("--sink n0 --out ring.csv", "is a file"),
    ],
)
def test_a_mistake_is_named(options, message, wsnsim):
    status, out, err = wsnsim(f"plan ring.csv --range 8 {options}")
    assert (status, out) == (2, "") and message in err


def test_the_intel_lab_at_six_metres(plan, data):
    file = data / "deployments/mote_locs.txt"
    found = plan(f"{file} --range 6 --sink 1")
    places = {int(id_): (x, y) for id_, x, y in pd.read_csv(file, sep=" ", header=None).values}
    graph = nx.random_geometric_graph(list(places), 6 + 1e-9, pos=places)
    assert {cut["nodes"][0] for cut in found["cuts"]} == set(nx.articulation_points(graph))
    assert found["sufficient_range"] == pytest.approx(math.sqrt(40), abs=1e-3)
    places |= {node["id"]: (node["x"], node["y"]) for node in found["new_nodes"]}
    assert nx.is_biconnected(nx.random_geometric_graph(list(places), 6 + 1e-9, pos=places))


def test_a_node_outside_the_outline_is_named(wsnsim):
    Path("U.csv").write_text("x,y\n0,0\n14,0\n14,20\n10,20\n10,4\n4,4\n4,20\n0,20\n")
    nodes = "id,x,y\nGW,7,2\nA,2,3\nB,2,11\nC,{},18\nD,12,3\nE,12,11\nF,11,18\n"
    site = "motes.csv --range 12 --sink GW --region U.csv"
    Path("motes.csv").write_text(nodes.format(-0.1))
    Path("relays.txt").write_text("A B C D E F")
    for command in ("solve -k 2", "verify -k 2 --backbone relays.txt", "plan --no-battery"):
        assert "leaves out 1 node of motes.csv: C." in wsnsim(f"{command} {site}")[2]
    assert "stops no link of 1 node outside it: C." in Path("motes-plan/plan.html").read_text()
    Path("motes.csv").write_text(nodes.format(0))
    assert "outside" not in wsnsim(f"solve {site} -k 1")[2]
    assert "y = 10 m lies outside the region" in wsnsim(f"solve {site} -k 1 --sink-at 7,10")[2]


@pytest.mark.parametrize("tail", ["", "0,t\n"], ids=["2-connected", "with a cut"])
def test_fewer_relays_than_the_lightest_set_can_be_asked_for(tail, plan, wsnsim):
    # A ring of six light nodes needs them all. With the heavy hub, five relays do.
    ring = "".join(f"{node},{(node + 1) % 6}\n{node},hub\n" for node in range(6))
    Path("links.csv").write_text(f"source,target\n{ring}{tail}")
    rows = "".join(f"{node},{node},0,1\n" for node in range(6)) + "hub,3,1,50\n"
    Path("wheel.csv").write_text(f"id,x,y,weight\n{rows}" + ("t,0,1,1\n" if tail else ""))
    options = "wheel.csv --links links.csv --sink 0"
    assert plan(options)["size"] == 6
    graph = nx.parse_edgelist(f"{ring}{tail}".split(), delimiter=",")
    relays = set(map(str, plan(f"{options} --relays 5")["backbone"]))
    assert len(relays) == 5 and nx.is_biconnected(graph.subgraph(relays))
    assert all(len(relays & set(graph[node])) >= 2 for node in set(graph) - relays - {"t"})
    assert "use --relays 5 or more" in wsnsim(f"plan {options} --relays 4")[2]


def test_survival_before_and_after_new_nodes_counts_the_same_nodes(plan, wsnsim):
    Path("line.csv").write_text("id,x,y\nGW,0,0\nnear,-1,0\nfar,15,0\n")
    options = "line.csv --range 10 -k 1 --sink GW"
    found = plan(options)
    assert len(found["new_nodes"]) == 1
    # Both live with a chance of 0.64, and each alone with 0.16. `far` needs the new node too.
    before, after = 0.64 * 0.5 + 0.16, 0.64 * 0.9 + 0.16 + 0.16 * 0.8
    gain = found["gain_of_new_nodes"]
    assert list(gain.values()) == pytest.approx([before, after] * 2, abs=0.01)
    words = " ".join(wsnsim(f"plan {options} --no-battery")[1].split())
    assert f"counting the 1 without a route, {gain['before']:.1%} reach a sink" in words
