from collections import Counter
from pathlib import Path

import pytest

from tests.processes import run_python

ROOT = Path(__file__).resolve().parents[1]
BENCHMARKS = "handwire_loadtest.benchmarks"
RELEASED_BENCHMARKS = {
    *("accuracy", "capacity", "contact", "dashboard", "faults", "frame_cost", "fuzz", "model_variants"),
    *("optimizers", "round_trip", "side_by_side", "soak", "soft_contact", "soft_neighbours", "soft_pick"),
    *("soft_speed", "soft_tissue", "startup", "training_cost"),
}


@pytest.mark.parametrize("top", ["server", "loadtest"])
def test_no_folder_is_crowded(top):
    ((folder, count),) = Counter(file.parent for file in (ROOT / top).rglob("*.py")).most_common(1)
    assert count <= 18, folder


def test_one_command_lists_every_benchmark_once():
    lines = run_python("-m", BENCHMARKS).stdout.splitlines()
    names = [line.split()[0] for line in lines if line.startswith("  ")]
    assert len(names) == len(set(names))
    assert set(names) >= RELEASED_BENCHMARKS


@pytest.mark.parametrize("name", ["fuzz", "faults"])
def test_a_benchmark_runs_by_its_name_alone(name):
    done = run_python("-m", f"{BENCHMARKS}.{name}", "--help")
    assert (done.returncode, "--help" in done.stdout) == (0, True), done.stderr
