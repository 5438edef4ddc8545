"""Well-formed URDFs with odd values, which a fuzzer of bytes seldom gets to."""

import re

import numpy as np

from handwire_loadtest.benchmarks.faults.fuzz_robots import check_urdf
from tests.robot.hands import HANDS

NUMBERS = ("0", "0", "-1", "1", "1e-12", "1e-5", "0.03", "-3.2", "1e6", "-1e6", "1e300", "inf", "-inf")
KINDS = ("fixed", "revolute", "prismatic", "continuous")


def mutated(rng):
    text = rng.choice(list(HANDS.values()))
    for _ in range(rng.integers(1, 5)):
        links, joints = (re.findall(f'<{tag} name="([^"]*)"', text) for tag in ("link", "joint"))
        pattern, choices = [
            (r'(?<=[" ])-?\d[\d.e-]*(?=[" ])', NUMBERS),
            (r'(?<=origin xyz=")[^"]*', ["0 0 0"]),
            (r'(?<=axis xyz=")[^"]*', ["0 0 1", "1 0 0", "0 1 0"]),
            (r'(?<=type=")\w*', KINDS),
            (r'(?<=parent link=")\w*', links),
            (
                r"(?=</joint>)",
                [f'<mimic joint="{name}" multiplier="{rng.choice(NUMBERS)}"/>' for name in joints],
            ),
        ][rng.integers(6)]
        places = list(re.finditer(pattern, text))
        for k in sorted(set(rng.integers(len(places), size=rng.choice([1, 1, 1, 30]))), reverse=True):
            text = text[: places[k].start()] + rng.choice(choices) + text[places[k].end() :]
    return text


def test_an_odd_robot_is_refused_or_sound():
    rng = np.random.default_rng(0)
    solved = [check_urdf(mutated(rng).encode()) for _ in range(60)]
    assert 0.25 < np.mean(solved) < 0.75  # so that both ways are really taken
