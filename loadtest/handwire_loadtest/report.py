"""Results as tables and verdicts on a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from handwire_loadtest.ceiling import Ceiling
from handwire_loadtest.plan import Load
from handwire_loadtest.result import MOST_MISSED, Result

# A server's messages and users' file names are text, never markup.
console = Console(markup=False, highlight=False, emoji=False)


def figure(value: object) -> str:
    if isinstance(value, float):
        return (
            f"{value:,.0f}" if abs(value) >= 100 else f"{value:.1f}" if abs(value) >= 10 else f"{value:.2f}"
        )
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.MARKDOWN, show_edge=True)
    for index, column in enumerate(columns):
        table.add_column(column, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(figure, row))
    console.print(f"\n{title}")
    console.print(table)


def describe(load: Load) -> str:
    solver = f", {load.solver} solver" if load.solver else ""
    link = f", link {load.link}" if load.link else ""
    return f"{load.input} at {load.rate:g} Hz over {load.transport}{solver}{link}"


def print_result(result: Result) -> None:
    stages = {
        "due to pose": result.latency_us,
        "server queue": result.queue_us,
        "server solve": result.solve_us,
        "sent late by": result.send_lag_us,
    }
    rows = [(name, *times.values()) for name, times in stages.items() if times["max"] is not None]
    title = f"{result.load.hands:,} hands, {describe(result.load)}, for {result.load.seconds:g} s"
    print_table(title, ["µs", *result.latency_us], rows)
    console.print(
        f"{result.due:,} frames due: {result.answered:,} answered ({result.held:,} with a held pose), "
        f"{result.skipped:,} skipped, {result.unsent:,} not sent, {result.lost:,} lost",
        soft_wrap=True,
    )
    if result.bunched:
        console.print(
            f"The link delivered {result.bunched:,} of the skipped frames together with a newer one, "
            "so they do not count as missed.",
            soft_wrap=True,
        )
    for cause, count in result.errors.items():
        console.print(f"{count:,} × {cause}", style="red", soft_wrap=True)
    console.print(verdict(result), style="green" if result.holds else "red", soft_wrap=True)
    if result.generator_limited:
        console.print(
            f"The generator is the bottleneck: it sent 1 frame in 100 over {result.send_lag_us['p99']:,.0f} "
            "µs late, and the latency includes that. Give it an idle core, or raise --hands-per-connection.",
            style="yellow",
            soft_wrap=True,
        )


def verdict(result: Result) -> str:
    p99 = result.latency_us["p99"]
    if p99 is None:
        return "Not held: no pose came back."
    return (
        f"{'Held' if result.holds else 'Not held'}: p99 {p99 / 1e3:.2f} ms "
        f"(budget {result.load.budget_ms:g}), "
        f"{result.missed:.2%} of frames missed (limit {MOST_MISSED:.1%}), "
        f"{sum(result.errors.values()):,} errors."
    )


def print_trials(title: str, trials: Iterable[Result]) -> None:
    rows = [
        (
            run.load.hands,
            run.latency_us["p50"],
            run.latency_us["p99"],
            f"{run.missed:.2%}",
            run.send_lag_us["p99"],
            "yes" if run.holds else "no",
        )
        for run in trials
    ]
    print_table(title, ["hands", "p50 µs", "p99 µs", "missed", "sent late, p99 µs", "held"], rows)


def print_ceiling(ceiling: Ceiling, load: Load) -> None:
    print_trials(f"Trials of {load.seconds:g} s, {describe(load)}", ceiling.trials)
    console.print(
        f"{ceiling.hands:,} hands held with p99 under {load.budget_ms:g} ms. Limited by: {ceiling.limit}.",
        style="green" if ceiling.hands else "red",
        soft_wrap=True,
    )
    if ceiling.limit == "the generator":
        console.print("The generator is the bottleneck, so the server may hold more.", style="yellow")
