"""A model of the exact job's wall time on P machines, and a projection from it to Friendster.

- Traffic. Loading sends a fixed amount for each edge, of which the share (P - 1) / P leaves its machine. Counting sends
  an amount for each machine that gets the edge: all the others if lists are copied, or one row and one column of the
  grid and the machine that holds the edge there, whichever costs less.
- Work. It is that of one machine, and a price for each byte sent.
- Wall time. It is a machine's share of the work, and the part of its sending that the work does not hide. It is never
  less than all of its sending.
"""

import math
import statistics
from dataclasses import dataclass, replace

from common import Json

FRIENDSTER_VERTICES = 65_608_366
FRIENDSTER_EDGES = 1_806_067_135
# The grid sends short and sparse parts of lists, in which an entry packs into this many times the bytes that it takes
# in a copy. The figure is from the traffic of R-MAT on 64 processes, where no list is copied.
GRID_PENALTY = 1.4


def remote_share(machines: int) -> float:
    return (machines - 1) / machines


def takers(machines: int) -> float:
    """The copies of an edge that counting sends, or their worth. The columns are as `Grid::new` chooses them."""
    columns = math.floor(math.sqrt(machines) / 2 + 0.5)
    return min(machines - 1, GRID_PENALTY * (math.ceil(machines / columns) + columns))


def through_origin(xs: list[float], ys: list[float]) -> float:
    return max(statistics.linear_regression(xs, ys, proportional=True).slope, 0)


@dataclass(frozen=True)
class Model:
    vertices: int
    edges: int
    # In bytes for each edge.
    loading: float
    for_each_taker: float
    # In CPU seconds.
    work_alone: float
    price_of_a_byte: float
    # The share of the time of sending that adds to the wall time.
    exposed: float

    @staticmethod
    def fit(points: list[Json], link_bytes_a_second: float) -> "Model":
        """From runs of one graph: the first on one machine, and two or more on several."""
        alone, *several = points
        line = statistics.linear_regression(
            [takers(point["machines"]) / remote_share(point["machines"]) for point in several],
            [point["sent_bytes"] / point["edges"] / remote_share(point["machines"]) for point in several],
        )
        work = statistics.linear_regression(
            [point["sent_bytes"] for point in points], [point["cpu_seconds"] for point in points]
        )
        exposed = through_origin(
            [point["sent_bytes"] / point["machines"] / link_bytes_a_second for point in several],
            [point["seconds"] - point["cpu_seconds"] / point["machines"] / point["cores"] for point in several],
        )
        size = alone["vertices"], alone["edges"]
        return Model(*size, line.intercept, line.slope, work.intercept, max(work.slope, 0), min(exposed, 1))

    def predict(self, machines: int, cores: int, link_bytes_a_second: float) -> Json:
        sent = self.edges * (self.loading * remote_share(machines) + self.for_each_taker * takers(machines))
        working = (self.work_alone + self.price_of_a_byte * sent) / machines / cores
        sending = sent / machines / link_bytes_a_second
        return {
            "sent_bytes": sent,
            "working_seconds": working,
            "sending_seconds": sending,
            "seconds": max(working + self.exposed * sending, sending),
        }

    def for_friendster(self, work_alone: float | None) -> "Model":
        """Each rank that is sent needs more bits there. Unless the work is given, it is taken to follow the edges."""
        more_bytes = math.log2(FRIENDSTER_VERTICES / self.vertices) / 8
        return replace(
            self,
            vertices=FRIENDSTER_VERTICES,
            edges=FRIENDSTER_EDGES,
            loading=self.loading + 2 * more_bytes,
            for_each_taker=self.for_each_taker + more_bytes,
            work_alone=work_alone or self.work_alone * FRIENDSTER_EDGES / self.edges,
        )
