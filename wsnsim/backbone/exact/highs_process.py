"""0-1 programs in HiGHS, solved by a child process that runs this file as a script.

Through SciPy, HiGHS cannot be interrupted, overruns its time limit on large programs and prints to
standard output now and then. A child can be ended at any moment, and kept quiet.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

from scipy import optimize

OPTIMAL, OUT_OF_TIME, INFEASIBLE = range(3)  # as scipy.optimize.milp numbers them

_SECONDS_TO_REPLY = 0.5

Reply = tuple[int, Any, float]
"""The status, the best x or None, and a bound on the cost."""


class Milp(NamedTuple):
    """A mixed-integer linear program: minimise `costs @ x` with `matrix @ x >= demands`.

    Each x is a whole number from `lowest` to `highest`. Only costs below `cutoff` are of interest.
    """

    costs: Any
    matrix: Any
    demands: Any
    lowest: Any
    highest: Any
    cutoff: float


class MilpRunner:
    """Solves programs in a child process, which lives until the `with` block ends."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._io_thread = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._child:
            self._child.kill()
            self._io_thread.shutdown()
            self._child.communicate()

    def solve(self, milp: Milp, seconds: float) -> Reply:
        end = time.monotonic() + seconds
        if not self._child:
            pipe = subprocess.PIPE
            # SciPy warns that it does not know `objective_bound`, but HiGHS does.
            command = [sys.executable, "-P", "-W", "ignore", __file__]
            self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        asked = self._io_thread.submit(self._ask, milp, end)
        while time.monotonic() < end + _SECONDS_TO_REPLY:
            try:
                return asked.result(timeout=0.1)
            except TimeoutError:
                continue
            except (EOFError, BrokenPipeError):
                raise MemoryError("HiGHS ended abruptly; use auto, or a smaller network") from None
        return OUT_OF_TIME, None, 0.0

    def _ask(self, milp: Milp, end: float) -> Reply:
        assert self._child and self._child.stdin and self._child.stdout
        pickle.load(self._child.stdout)  # Wait until the child says that it is ready.
        pickle.dump((tuple(milp), max(0.0, end - time.monotonic())), self._child.stdin)
        self._child.stdin.flush()
        reply: Reply = pickle.load(self._child.stdout)
        return reply


def _solve(milp: Milp, seconds: float) -> Reply:
    solved = optimize.milp(
        milp.costs,
        constraints=optimize.LinearConstraint(milp.matrix.astype(float), milp.demands),
        integrality=1,
        bounds=optimize.Bounds(milp.lowest, milp.highest),
        options={"time_limit": seconds, "mip_rel_gap": 0, "objective_bound": milp.cutoff},
    )
    trusted = solved.status in (OPTIMAL, OUT_OF_TIME)
    return solved.status, solved.x, (solved.mip_dual_bound or 0.0) if trusted else 0.0


def _serve() -> None:
    """Answer the parent until it goes away, even if that is in the middle of a solve."""
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def answer(milp: Any, seconds: float) -> None:
        try:
            replies.write(pickle.dumps(_solve(Milp(*milp), seconds)) + pickle.dumps(None))
        except Exception:
            traceback.print_exc()
            os._exit(1)

    try:
        replies.write(pickle.dumps(None))
        while True:
            threading.Thread(target=answer, args=pickle.load(sys.stdin.buffer)).start()
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
