import numpy as np
import pytest

import wsnsim
from tests.study.studies import registered_for_one_test, small
from wsnsim import InputError, WsnsimError
from wsnsim.backbone.solver import solvers
from wsnsim.core.plugin_files import load_plugin_files
from wsnsim.pipeline import run_plan
from wsnsim.study.scenario.loading import load_plan

LINE = wsnsim.Network.from_points([(x, 0) for x in range(5)], 1, ids=list("abcde"))


@pytest.fixture(autouse=True)
def _forget_plugins():
    with registered_for_one_test():
        yield


def test_a_solver_gets_its_options_and_its_result_is_checked():
    @wsnsim.register_solver("Trim")
    def trim(network, k, m, required, rng, ends: int = 1):
        return network.ids[ends:-ends]

    found = wsnsim.find_backbone(LINE, solver="trim", required=["a"])
    assert (found.nodes, found.solver, found.optimal) == (tuple("abcd"), "trim", True)
    with pytest.raises(WsnsimError, match="trim returned is not a"):
        wsnsim.find_backbone(LINE, solver="trim", ends=2)
    with pytest.raises(InputError, match="ends: expected a valid integer"):
        wsnsim.find_backbone(LINE, solver="trim", ends="both")
    with pytest.raises(InputError, match="did you mean `ends`"):
        wsnsim.find_backbone(LINE, solver="trim", end=1)


def test_a_placement_must_keep_to_the_region():
    @wsnsim.register_placement("diagonal")
    def diagonal(count, region, rng, *, step: float):
        return [(step * index, step * index) for index in range(count)]

    network = wsnsim.place_nodes(11, 15, placement={"model": "diagonal", "step": 10})
    assert network.link_count == 10
    with pytest.raises(InputError, match=r"put a node at \[110"):
        wsnsim.place_nodes(12, 15, placement={"model": "diagonal", "step": 10})
    with pytest.raises(InputError, match="step: this key is required"):
        wsnsim.place_nodes(12, 15, placement="diagonal")


def test_a_failure_model_gives_an_order_or_times():
    @wsnsim.register_failure_model("from_the_end")
    def from_the_end(network, pool, timed: bool = False):
        order = sorted(pool, reverse=True)
        return dict(zip(order, [9, 8, 7, 6], strict=True)) if timed else order

    backbone = wsnsim.find_backbone(LINE)
    plain = wsnsim.draw_failures(backbone, "a", "from_the_end")
    assert plain[["time_s", "node"]].to_numpy().tolist() == [[100, "e"], [200, "d"]]
    timed = wsnsim.draw_failures(backbone, "a", "from_the_end", timed=True)
    assert timed[["time_s", "node"]].to_numpy().tolist() == [[6, "b"], [7, "c"]]
    wsnsim.register_failure_model("anyone")(lambda network: network.ids)
    with pytest.raises(InputError, match="chose node a"):
        wsnsim.draw_failures(backbone, "a", "anyone")


def test_an_option_may_have_the_name_of_a_newer_key_or_method():
    @wsnsim.register_failure_model("listed")
    def listed(network, of: str = "b", priorities: str = "c"):
        return [of, priorities]

    failures = wsnsim.draw_failures(wsnsim.find_backbone(LINE), "a", "listed", of="e")
    assert failures["node"].tolist() == ["e", "c"]


def test_a_routing_protocol_is_named_like_a_built_in_one():
    @wsnsim.register_routing("leftwards")
    class Leftwards(wsnsim.Routing):
        def forward(self, node, packet):
            node.send(packet, min(node.relays))

    outcome = wsnsim.simulate(wsnsim.find_backbone(LINE), "a", routing="leftwards", link="ideal")
    assert outcome.totals["generated"] == outcome.totals["delivered"] > 0


SIMULATION_MODELS = """
import wsnsim

@wsnsim.register_traffic("in_turn")
class InTurn(wsnsim.Traffic):
    rounds: int = 1

    def start(self):
        for node in self.sensors:
            self.send(node, [1 + node.number + 10 * turn for turn in range(self.rounds)])

@wsnsim.register_link("sends_twice")
class SendsTwice(wsnsim.Link):
    def send(self, node, frame):
        signal = self.transmit(node, frame)
        node.after(self.airtime_s(frame), self.end, node, frame, signal)

    def end(self, node, frame, signal):
        if frame.attempts < 2:
            self.send(node, frame)
        else:
            self.finish(node, frame, None if self.deliver(node, frame, signal) else "no_ack")

@wsnsim.register_energy("constant")
class Constant(wsnsim.Energy):
    watts: float = 1

    def powers_w(self, network, bit_rate_bps):
        return [self.watts] * 4
"""


@pytest.mark.parametrize("origin", ["script", "file"])
def test_traffic_link_and_energy_models_run_in_parallel(tmp_path, origin):
    files = ()
    if origin == "file":
        (tmp_path / "mine.py").write_text(SIMULATION_MODELS)
        files = load_plugin_files([tmp_path / "mine.py"])
    else:
        exec(SIMULATION_MODELS, {"__name__": "__main__"})
    simulation = {
        "duration": 40,
        "routing": "static",
        "traffic": {"model": "in_turn", "rounds": 3},
        "link": "sends_twice",
        "energy": {"model": "constant", "watts": 0.5},
    }
    network = {"nodes": 5, "region": [5, 5], "range": 10}
    scenario = small(network=network, failures="none", simulation=simulation)
    plan = load_plan(scenario, {}, files)
    packets = run_plan(plan, tmp_path / "out", 2, None, force=False, draw=False).packets
    # Four sensors, each one hop from the sink, send three packets.
    assert set(packets.delivered) == {12} and set(packets.frames) == {24}
    assert packets.energy_j.tolist() == pytest.approx([4 * 40 * 0.5] * 6)


def test_a_function_of_wsnsim_s_own_is_a_plug_in_once_a_user_registers_it():
    wsnsim.register_solver("borrowed")(wsnsim.Network.neighbours)
    assert solvers.is_built_in("greedy") and not solvers.is_built_in("borrowed")


def install(folder, monkeypatch, module, code):
    (folder / f"{module}.py").write_text(code)
    (folder / "lab-1.dist-info").mkdir()
    (folder / "lab-1.dist-info/METADATA").write_text("Name: lab\nVersion: 1\n")
    (folder / "lab-1.dist-info/entry_points.txt").write_text(f"[wsnsim.plugins]\nx = {module}")
    monkeypatch.syspath_prepend(folder)


def test_an_entry_point_is_loaded_when_its_model_is_named(tmp_path, monkeypatch):
    code = "import wsnsim\nwsnsim.register_solver('from_lab')(lambda network: network.ids)"
    install(tmp_path, monkeypatch, "lab_plugin", code)
    assert len(wsnsim.find_backbone(LINE, solver="from_lab")) == 5


@pytest.mark.parametrize("installed", [False, True])
def test_a_user_s_model_takes_the_place_of_a_newer_built_in_one(
    tmp_path, monkeypatch, caplog, installed
):
    solvers.register("newer")(
        type("Newer", (solvers.lookup("all_nodes"),), {"__module__": "wsnsim.newer"})
    )
    assert len(wsnsim.find_backbone(LINE, solver="newer")) == 5
    code = "import wsnsim\nwsnsim.register_solver('newer')(lambda network: network.ids[1:])"
    if installed:
        install(tmp_path, monkeypatch, "older_lab", code)
    else:
        exec(code, {})
    assert len(wsnsim.find_backbone(LINE, solver="newer")) == 4
    assert caplog.text.count("`newer` takes the place of the built-in one") == 1


def takes_an_array(network, table: np.ndarray = ()):
    pass


@pytest.mark.parametrize(
    ("register", "name", "plugin", "message"),
    [
        (wsnsim.register_solver, "Greedy", print, "built-in solver"),
        (wsnsim.register_solver, takes_an_array, print, "give the solver a name"),
        (wsnsim.register_solver, "mine", lambda network, k=1: [], "`k` of mine is a reserved"),
        (wsnsim.register_solver, "mine", takes_an_array, "must be numbers"),
        (wsnsim.register_placement, "mine", lambda a, b, c, d: [], "give each further"),
        (wsnsim.register_placement, "grid", print, "built-in placement"),
        (wsnsim.register_failure_model, "random", print, "built-in failure model"),
        (wsnsim.register_routing, "aodv", print, "built-in routing protocol"),
        (wsnsim.register_traffic, "poisson", print, "built-in traffic model"),
        (wsnsim.register_link, "csma", print, "built-in link model"),
        (wsnsim.register_energy, "cc2420", print, "built-in energy model"),
        (wsnsim.register_link, "mine", wsnsim.Energy, "subclass of wsnsim.Link"),
        (wsnsim.register_routing, "mine", lambda node: [], "subclass of wsnsim.Routing"),
    ],
)
def test_a_wrong_registration_is_explained(register, name, plugin, message):
    with pytest.raises(InputError, match=message):
        register(name)(plugin)


def test_a_metric_that_skips_an_argument_is_refused():
    with pytest.raises(wsnsim.InputError, match="`alive` of skips would get `relays`"):
        wsnsim.register_metric("skips")(lambda network, alive: len(alive))
