"""What NetworkX shows of the back end. It loads this on every import, so this imports nothing of its own."""

FUNCTIONS = [
    "all_triangles",
    "average_clustering",
    "bipartite_average_clustering",
    "clustering",
    "collaboration_weighted_projected_graph",
    "generalized_degree",
    "latapy_clustering",
    "overlap_weighted_projected_graph",
    "projected_graph",
    "robins_alexander_clustering",
    "square_clustering",
    "transitivity",
    "triadic_census",
    "triangles",
    "weighted_projected_graph",
]


def get_info() -> dict[str, object]:
    return {
        "backend_name": "triadic",
        "project": "triadic",
        "package": "triadic",
        "short_summary": "Triangle counts and clustering coefficients on all cores, in Rust.",
        "functions": {name: {} for name in FUNCTIONS},
    }
