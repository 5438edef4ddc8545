"""Draws the traces of docs/methods/network.md."""

import numpy as np
from matplotlib.figure import Figure

from tests.unity.network import trials
from tests.unity.network.stage import RATE, Stage
from tests.unity.network.trials import RELEASE

_STYLES = {
    "loopback": {"color": "0.75", "linewidth": 5},
    "Predict off": {"color": "tab:red", "linewidth": 1.2},
    "Predict on": {"color": "tab:blue", "linewidth": 1.2},
}


def draw(unity, server, seed, path):
    figure = Figure((11, 6.5), layout="constrained")
    waving, fingers, table, throw = figure.subplots(2, 2).ravel()

    def trace(axes, title, label, measure, motion, link, stalls=()):
        plays = [
            stage.play(motion),
            *(stage.play(motion, link, seed, stalls, each) for each in (False, True)),
        ]
        for (name, style), shown in zip(_STYLES.items(), plays, strict=True):
            axes.plot(np.arange(len(motion.values)) / RATE, 1e3 * measure(shown), label=name, **style)
        axes.set(title=title, xlabel="seconds", ylabel=label)

    def flown(shown):
        """The test double has no physics, so the ball goes on here with the velocity that it was given."""
        frame, place, velocity = trials.thrown(shown)
        after = (np.arange(len(shown.palm)) - frame) / RATE
        return np.where(after < 0, shown.objects[:, 0, 0], place[0] + velocity[0] * after)

    with Stage(unity, server, touch="HandwireTouch") as stage:
        trials.add_ball(stage, "lone")
        title, motion = "A held ball, waved on the stalling link", trials.waving("lone", 2.5)
        trace(waving, title, "sideways, mm", lambda shown: shown.objects[:, 0, 0], motion, "stalling")
        title, stalls = "A throw of 2 m/s, with a stall over its release", [(RELEASE - 0.1, RELEASE + 0.2)]
        trace(throw, title, "sideways, mm", flown, trials.throwing("lone", 2), "busy", stalls)
        throw.set(xlim=(0.7, 1.6), ylim=(0, 1800))
        stage.clear()
        top, title = trials.add_table(stage, 0.05), "A hand that meets a table at 0.5 m/s, on the busy link"
        motion = trials.pressing("lone", 0.5, 1)
        trace(
            table,
            title,
            "skin over the table, mm",
            lambda shown: trials.skin_heights(shown, top),
            motion,
            "busy",
        )
    with Stage(unity, server) as stage:
        motion = trials.hand_motion("lone", 0.5 - 0.5 * np.cos(2 * np.pi * 1.5 * trials.times(2)))
        title, label = "Quick pinches on the stalling link", "thumb to index, mm"
        trace(
            fingers,
            title,
            label,
            lambda shown: trials.distances(*shown.tips[:, :2].swapaxes(0, 1)),
            motion,
            "stalling",
        )
    figure.legend(*waving.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=90)
