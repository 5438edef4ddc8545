"""The 40 unsteered pick-ups of grasps/, with either hand on any rig."""

from dataclasses import replace
from json import loads
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from handwire import Retargeter
from handwire.errors import SceneError
from handwire.hand.rig_files import bundled_rigs, load_rig
from handwire.scene.scene_format import parse_scene
from handwire.simulation.run import run_scene
from handwire.textfile import read_json
from handwire_loadtest.benchmarks.contact import pick_ups
from handwire_loadtest.benchmarks.harness import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    command,
    data_file,
    save_json,
)
from handwire_loadtest.motion import read_landmarks
from handwire_loadtest.report import print_table

_LEAD = 30  # rows before each trial, in which the hand comes from the last one


def main(
    hand: Annotated[str, typer.Option(help="rigid or soft.")] = "rigid",
    rig: Annotated[str, typer.Option(help="A bundled rig, one in rigs/, or a file.")] = "webxr-right",
    only: Annotated[str, typer.Option(help="Trials by id, such as 1,2,35. Each then runs alone.")] = "",
    options: Annotated[str, typer.Option(help='More scene keys, as JSON: {"grip": "paper"}.')] = "{}",
    pictures: Annotated[Path | None, typer.Option(help="Draw each failure into this folder.")] = None,
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = None,
) -> None:
    """Retarget the landmarks and simulate them, as `handwire retarget` and `handwire simulate` do."""
    folder = data_file(data, "grasps")
    measured = data / "rigs" / f"{rig}.json"
    loaded = load_rig(measured if rig not in bundled_rigs() and measured.exists() else rig)
    scene = parse_scene(
        read_json(folder / "scene.json", SceneError) | {"hand": hand} | loads(options), folder
    )
    tracked = read_landmarks(folder / "landmarks.csv")
    motion = pick_ups.motion_of(
        tracked.times, map(Retargeter(loaded).landmarks, tracked.points, tracked.times)
    )
    trials = read_json(folder / "trials.json", SceneError)
    trials = [trial for trial in trials if not only or str(trial["id"]) in only.split(",")]

    scores, rows, milliseconds = [], [], []
    for group in [[trial] for trial in trials] if only else [trials]:
        start = max(group[0]["first_row"] - _LEAD, 0)
        played = pick_ups.part_of(motion, slice(start, group[-1]["first_row"] + pick_ups.ROWS))
        run, empty = (run_scene(loaded, which, played) for which in (scene, replace(scene, objects=())))
        milliseconds += (1e3 * run["step_seconds"]).tolist()
        for trial in group:
            span = slice(trial["first_row"] - start, trial["first_row"] - start + pick_ups.ROWS)
            own = pick_ups.rows_of(run, span)
            score = pick_ups.score(own, pick_ups.rows_of(empty, span), scene, trial["id"])
            scores.append(score)
            outcome = "set down" if score.set_down else "only carried" if score.carried else "FAILED"
            described = [str(trial[key]) for key in ("id", "object", "style", "closing")]
            rows.append([*described, outcome, str(score.gripped_rows), f"{1e3 * score.hop:.0f}"])
            if pictures and (not score.set_down or score.hop > pick_ups.HOP):
                pick_ups.draw(
                    pictures / f"{trial['id']}.png", own, scene, loaded, pick_ups.part_of(played, span)
                )

    columns = ["trial", "object", "style", "closing", "outcome", "rows gripped", "hop mm"]
    print_table(f"A {hand} hand on {loaded.name}", columns, rows)
    totals = pick_ups.totals(scores)
    print(
        "Of {trials}: {carried} carried, {set_down} also set down, {hops} with a hop over 20 mm.".format(
            **totals
        )
    )
    print("A step: median {:.2f} ms, p99 {:.2f} ms.".format(*np.percentile(milliseconds, [50, 99])))
    if json:
        each = {trial["id"]: score._asdict() for trial, score in zip(trials, scores, strict=True)}
        save_json(json, "grasps", {"hand": hand, "rig": loaded.name, **totals, "scores": each})


if __name__ == "__main__":
    command(main)
