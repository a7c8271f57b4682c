"""A model of what the exact job sends on P processes, and a projection from it to Friendster.

Of whatever is exchanged, the share (P - 1) / P leaves its process. Two amounts are fitted: one that does not depend on
P, which is mostly loading, and one for each process that may need an entry of a list, which is the grid's fan-out. A
grid of several columns also moves every closing edge once, at 8 bytes.
"""

import math
import statistics
from dataclasses import dataclass

from common import Json

FRIENDSTER_EDGES = 1_806_067_135
LINK_BYTES_A_SECOND = 10e9 / 8
CLOSING_EDGE_BYTES = 8


def columns(processes: int) -> int:
    """As `Grid::new` chooses them."""
    return math.floor(math.sqrt(processes) / 2 + 0.5)


def fan_out(processes: int) -> int:
    return math.ceil(processes / columns(processes)) + columns(processes) - 1


def remote_share(processes: int) -> float:
    return (processes - 1) / processes


def closing_edge_bytes(processes: int) -> int:
    return CLOSING_EDGE_BYTES if columns(processes) > 1 else 0


@dataclass
class Model:
    """In bytes for each edge, and in CPU seconds for each byte sent."""

    fixed: float
    for_each_taker: float
    price: float

    @staticmethod
    def fit(points: list[Json]) -> "Model":
        """From runs of one graph, of which three or more are on several processes."""
        several = [point for point in points if point["processes"] > 1]
        exchanged = [
            point["sent_bytes"] / point["edges"] / remote_share(point["processes"])
            - closing_edge_bytes(point["processes"])
            for point in several
        ]
        line = statistics.linear_regression([fan_out(point["processes"]) for point in several], exchanged)
        cost = statistics.linear_regression(
            [point["sent_bytes"] for point in points], [point["cpu_seconds"] for point in points]
        )
        return Model(line.intercept, line.slope, max(cost.slope, 0))

    def sent_bytes(self, processes: int, edges: int) -> float:
        """By all processes together."""
        exchanged = self.fixed + self.for_each_taker * fan_out(processes) + closing_edge_bytes(processes)
        return edges * exchanged * remote_share(processes)

    def project(self, machines: int, cores: int, cpu_seconds_alone: float, imbalance: float) -> Json:
        """Friendster on one process a machine. Sending does not overlap computing."""
        sent = self.sent_bytes(machines, FRIENDSTER_EDGES)
        computing = imbalance * (cpu_seconds_alone + self.price * sent) / machines / cores
        sending = imbalance * sent / machines / LINK_BYTES_A_SECOND
        return {
            "machines": machines,
            "sent_gb_each": sent / machines / 1e9,
            "computing_seconds": computing,
            "sending_seconds": sending,
            "seconds": computing + sending,
        }
