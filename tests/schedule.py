"""A pytest plugin that deals out files so that waiting and computing overlap.

A lab test mostly waits, and a test on model switches takes a whole core. By itself xdist starts
with the files that have most tests, so all workers first compete for the CPU, and then all wait.

Here the files stand in a row, with the labs at the front and the rest at the back. One worker
takes files from the back, and the others from the front. The long files are at the two ends, so
the workers meet among short ones and finish together. Each lab has its own namespaces, so any
number can run side by side.
"""

from __future__ import annotations

from typing import Any

import pytest

# Starts of paths, in the order to run them. The first kind start labs, whether marked or not.
LONG_LABS = ("tests/install/", "tests/mininet_scenarios/scenarios/")
LONG_OTHERS = (
    "tests/ryu_app/engine/compile/test_every_small_graph.py",
    "tests/ryu_app/engine/test_state_machine.py",
    "tests/benchmarks/",
    "tests/ryu_app/engine/test_service_faults.py",
    "tests/ryu_app/engine/test_isolation.py",
    "tests/ryu_app/web/static/",
)


def _place(file: str, has_lab: bool) -> int:
    if has_lab or file.startswith(LONG_LABS):
        return _rank(file, LONG_LABS)
    return len(LONG_LABS) + 1 + len(LONG_OTHERS) - _rank(file, LONG_OTHERS)


def _rank(file: str, starts: tuple[str, ...]) -> int:
    return next((n for n, start in enumerate(starts) if file.startswith(start)), len(starts))


def _file_of(item: pytest.Item) -> str:
    return item.nodeid.partition("::")[0]


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if hasattr(config, "workerinput"):
        labs = {_file_of(item) for item in items if item.get_closest_marker("lab")}
        items.sort(key=lambda item: _place(_file_of(item), _file_of(item) in labs))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: Any) -> object:
    if config.getoption("dist") != "loadfile":
        return None
    # Imported late, since the environment for stock Ryu has no xdist.
    from xdist.scheduler import LoadFileScheduling

    class FromBothEnds(LoadFileScheduling):
        def _assign_work_unit(self, node: Any) -> None:
            if node is self.nodes[0]:
                self.workqueue.move_to_end(next(reversed(self.workqueue)), last=False)
            super()._assign_work_unit(node)

    config.option.loadscopereorder = False
    return FromBothEnds(config, log)
