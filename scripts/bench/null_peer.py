"""Count a graph and its random copies with NetworKit on one thread, and print their mean clustering as JSON.

derived.py runs this in the environment where it installed NetworKit.
usage: null_peer.py EDGES DRAWS
"""

import json
import statistics
import sys
from typing import Any

import networkit as nk

TRIALS_PER_EDGE = 10


def average_clustering(graph: Any) -> float:
    return statistics.fmean(nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores())


def draw(graph: Any) -> Any:
    # Without a shuffle first, the chain is the same as Triadic's.
    switching = nk.randomization.EdgeSwitching(graph, TRIALS_PER_EDGE, False)
    switching.run()
    return switching.getGraph()


def main() -> None:
    nk.setNumberOfThreads(1)
    graph = nk.graphio.EdgeListReader("\t", 0).read(sys.argv[1])
    of_draws = [average_clustering(draw(graph)) for _ in range(int(sys.argv[2]))]
    print(json.dumps({"real": average_clustering(graph), "mean": statistics.fmean(of_draws)}))


if __name__ == "__main__":
    main()
