"""Tables and a plot of wall time against machines, from the summaries of one job on each number of them."""

import math
from pathlib import Path

from common import Json, header, row
from model import Model

# A phase has stopped scaling once it gains less than this from twice the machines.
LEAST_GAIN_A_DOUBLING = 1.5
# Shorter phases do not decide anything.
LEAST_SHARE_OF_THE_TIME = 0.05
# The machines of the projection.
RENTED_COUNTS = (1, 2, 4, 10, 20, 100)
RENTED_BYTES_A_SECOND = 10e9 / 8


def point_of(summary: Json) -> Json:
    run = summary["run"]
    return {
        "machines": len(run["processes"]),
        "cores": run["threads"],
        "vertices": summary["vertices"],
        "edges": summary["edges"],
        "seconds": run["seconds"],
        "phases": run["phases"],
        "cpu_seconds": sum(process["cpu_seconds"] for process in run["processes"]),
        "sent_bytes": sum(process["bytes_sent"] for process in run["processes"]),
    }


def print_times(points: list[Json]) -> None:
    phases = list(points[0]["phases"])
    header("machines", "wall, s", "speed-up", *phases, "CPU of all, s", "sent by each, MB")
    for point in points:
        times = [point["seconds"], points[0]["seconds"] / point["seconds"], *(point["phases"][it] for it in phases)]
        sent = point["sent_bytes"] / point["machines"] / 1e6
        row(point["machines"], *(f"{time:.2f}" for time in times), f"{point['cpu_seconds']:.1f}", f"{sent:.0f}")


def verdicts(points: list[Json]) -> list[str]:
    """Which phases stopped scaling and where, and which loses the most time on the most machines."""
    first, last = points[0], points[-1]
    lines = []
    for phase, seconds in last["phases"].items():
        if seconds < LEAST_SHARE_OF_THE_TIME * last["seconds"]:
            continue
        # It is the last step that counts, so a phase that gains again after a poor step has not stopped.
        scaled = [first, *(more for fewer, more in zip(points, points[1:], strict=False) if scales(phase, fewer, more))]
        if scaled[-1] is not last:
            lines.append(f"`{phase}` stopped scaling at {scaled[-1]['machines']} machines")

    ideal = first["machines"] / last["machines"]
    lost = {phase: seconds - ideal * first["phases"][phase] for phase, seconds in last["phases"].items()}
    worst = max(lost, key=lambda phase: lost[phase])
    lines = lines or ["no phase has stopped scaling"]
    return [*lines, f"on {last['machines']} machines, `{worst}` takes {lost[worst]:.2f} s more than it would ideally"]


def scales(phase: str, fewer: Json, more: Json) -> bool:
    doublings = math.log2(more["machines"] / fewer["machines"])
    return bool(fewer["phases"][phase] >= more["phases"][phase] * LEAST_GAIN_A_DOUBLING**doublings)


def plot_speedups(points: list[Json], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 5), layout="constrained")
    axes, first = figure.subplots(), points[0]
    machines = [point["machines"] for point in points]
    axes.plot(machines, [count / machines[0] for count in machines], ":", color="grey", label="ideal")
    axes.plot(
        machines, [first["seconds"] / point["seconds"] for point in points], "o-", color="black", label="whole job"
    )
    for phase, seconds in first["phases"].items():
        if seconds >= first["seconds"] / 100:
            axes.plot(machines, [seconds / point["phases"][phase] for point in points], linewidth=1, label=phase)
    axes.set(xlabel="machines", ylabel=f"speed-up over {machines[0]}", xticks=machines)
    axes.legend()
    figure.savefig(path)


def check_model(points: list[Json], link_bytes_a_second: float) -> Model | None:
    """Fits the model to all runs but the largest, so that its error there is that of a prediction."""
    if len(points) < 4 or points[0]["machines"] != 1:
        return None
    model = Model.fit(points[:-1], link_bytes_a_second)
    header("machines", "measured, s", "by the model, s", "error", "error in the bytes")
    for point in points[1:]:
        guess = model.predict(point["machines"], point["cores"], link_bytes_a_second)
        errors = [f"{guess[key] / point[key] - 1:+.0%}" for key in ("seconds", "sent_bytes")]
        row(point["machines"], f"{point['seconds']:.2f}", f"{guess['seconds']:.2f}", *errors)
    return model


def project(friendster: Model, cores: int) -> list[Json]:
    header(
        f"Friendster, projected: machines of {cores} cores", "sent by each, GB", "working, s", "sending, s", "wall, s"
    )
    guesses = [{"machines": count} | friendster.predict(count, cores, RENTED_BYTES_A_SECOND) for count in RENTED_COUNTS]
    for guess in guesses:
        times = [f"{guess[key]:.1f}" for key in ("working_seconds", "sending_seconds", "seconds")]
        row(guess["machines"], f"{guess['sent_bytes'] / guess['machines'] / 1e9:.1f}", *times)
    return guesses
