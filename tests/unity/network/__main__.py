"""Measures the figures of docs/methods/network.md: `python -m tests.unity.network [PART ...]`."""

import argparse
from pathlib import Path

import numpy as np

from handwire_loadtest.report import print_table
from tests.live_server import LiveServer
from tests.shared_data import DATA
from tests.unity.mono import Mono
from tests.unity.network import plot, recorded, trials
from tests.unity.network.stage import RATE, Stage
from tests.unity.network.trials import RELEASE, distances

LINKS = ("good", "busy", "stalling")
TOUCH, SOFT = "HandwireTouch", "HandwireSoftHand"


def millimetres(*metres):
    return [f"{1e3 * each + 0:.1f}" for each in metres]


def lag(unity, server, seed):
    rows, walked = [], slice(RATE // 2, None)
    with Stage(unity, server) as stage:
        t = trials.times(20)
        motion = trials.hand_motion("lone", 0 * t, np.outer(t, (0, 0, trials.WALKING)))
        reference = stage.play(motion)
        for link in LINKS:
            rows.append([link])
            for predict in (False, True):
                shown = stage.play(motion, link, seed, predict=predict)
                late = 1e3 * distances(shown.palm, reference.palm)[walked] / trials.WALKING
                stands = distances(shown.palm[1:], shown.palm[:-1])[walked] < 1e-4
                rows[-1] += [f"{late.mean():.1f}", f"{late.max():.1f}", f"{stands.mean():.0%}"]
    columns = [f"{setting}: {what}" for setting in ("off", "on") for what in ("mean", "worst", "stands")]
    print_table("The palm's lag in ms, and the frames in which it stands still", ["link", *columns], rows)


def carrying(unity, server, seed):
    rows = []
    for kind, touch in (("lone", TOUCH), ("avatar", TOUCH), ("glove", TOUCH), ("lone", SOFT)):
        with Stage(unity, server, kind=kind, touch=touch) as stage:
            if touch == SOFT:
                unity.Physics.gravity = (0, 0, 0)  # or the ball would fall before the pinch closes
            trials.add_ball(stage, kind)
            for make in (trials.waving, trials.walking):
                motion = make(kind, 4)
                reference = stage.play(motion)
                plays = [stage.play(motion, link, seed) for link in LINKS]
                plays.append(stage.play(motion, "stalling", seed, predict=False))
                errors = [max(trials.carrying_errors(shown, reference)) for shown in plays]
                rows.append(["soft" if touch == SOFT else kind, make.__name__, *millimetres(*errors)])
    print_table("Worst mm of the palm or a held ball", ["hand", "motion", *LINKS, "stalling, off"], rows)


def fingers(unity, server, seed):
    names, rows = [], []
    for path in [
        path for each in ("tracked", "harder", "glove") for path in sorted(DATA.glob(f"{each}/*.csv"))
    ]:
        kind = "glove" if path.parent.name == "glove" else "lone"
        side = "right" if "_right_" in path.name else "left"
        with Stage(unity, server, f"weart-{side}", kind) as stage:
            motion = recorded.recording(path, seconds=30)
            reference = stage.play(motion)
            plays = [stage.play(motion, link, seed) for link in LINKS[1:]]
            plays.append(stage.play(motion, "busy", seed, predict=False))
        busy, stalling, off = (trials.finger_errors(motion, shown, reference) for shown in plays)
        names.append(path.stem)
        rows.append([len(motion.values), off[0], busy[0], stalling[0], *np.maximum(busy, stalling)[1:]])
    frames, errors = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    totals = [[*np.average(errors[:, :3], 0, weights), *errors[:, 3:].max(0)] for weights in (frames, None)]
    names += ["all frames", "all recordings"]
    table = [[name, *millimetres(*row)] for name, row in zip(names, [*errors, *totals], strict=True)]
    columns = ["recording", "busy, off", "busy", "stalling", "pinch opens", "step"]
    print_table("The worst fingertip's mean error in mm", columns, table)


def throws(unity, server, seed):
    rows, over_release = [], [(RELEASE - 0.1, RELEASE + 0.2)]
    with Stage(unity, server, touch=TOUCH) as stage:
        trials.add_ball(stage, "lone")
        for speed in (1, 2, 4):
            motion = trials.throwing("lone", speed)
            reference = stage.play(motion)
            rows.append([f"{speed}"])
            cases = [
                (link, seed + k, stalls) for k, link in enumerate(LINKS) for stalls in ((), over_release)
            ]
            for predict in (False, True):
                plays = [stage.play(motion, *case, predict=predict) for case in cases]
                speeds = [trials.thrown(shown)[2][0] for shown in plays]
                miss = max(trials.flight_error(shown, reference) for shown in plays)
                rows[-1] += [f"{min(speeds):.2f} to {max(speeds):.2f}", *millimetres(miss)]
    columns = ["m/s", "off: leaves at", "off: mm from its arc", "on: leaves at", "on: mm from its arc"]
    print_table("Throws on every link, with and without a stall over the release", columns, rows)


def pick_ups(unity, server, seed):
    failures = {1: [], 2: []}
    with Stage(unity, server, DATA / "rigs" / "webxr-right.json", touch=TOUCH) as stage:
        for number, trial in recorded.pick_ups(stage):
            for speed, failed in failures.items():
                if not trial.is_set_down(stage.play(trial.motion(speed), "stalling", 100 * seed + number)):
                    failed.append(number)
    rows = [[f"{speed}", f"{40 - len(failed)}", f"{failed}"] for speed, failed in failures.items()]
    print_table("Pick-ups on the stalling link", ["speed", "set down", "failures"], rows)


def table(unity, server, seed):
    rows = []
    for kind in ("lone", "glove"):
        with Stage(unity, server, kind=kind, touch=TOUCH) as stage:
            top = trials.add_table(stage, 0.05)
            for speed in (0.1, 0.5, 1, 2):
                motion = trials.pressing(kind, speed, 2)
                reference = trials.skin_heights(stage.play(motion), top)
                plays = [stage.play(motion, "busy", seed + k) for k in range(3)]
                errors = [trials.table_errors(trials.skin_heights(shown, top), reference) for shown in plays]
                rows.append([kind, f"{speed}", *millimetres(*np.max(errors, axis=0))])
    columns = ["hand", "m/s", "overshoot", "then inside", "then above"]
    print_table("Worst mm of three presses on a table, on the busy link", columns, rows)


def picture(unity, server, seed):
    plot.draw(unity, server, seed, Path(__file__).parents[3] / "docs" / "images" / "network.png")


PARTS = {part.__name__: part for part in (lag, carrying, fingers, throws, pick_ups, table, picture)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--seed", type=int, default=11, help="of the links' jitter and stalls")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(unknown)}")
    with LiveServer() as live:
        for name in arguments.parts or PARTS:
            if name in ("fingers", "pick_ups") and not DATA.exists():
                print(f"{name} needs the real recordings in ../shared/data")
                continue
            with Mono() as mono:
                PARTS[name](mono, live, arguments.seed)
