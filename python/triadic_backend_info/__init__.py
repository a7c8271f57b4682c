"""What NetworkX shows of the back end. It loads this on every import, so this imports nothing of its own."""

FUNCTIONS = [
    "all_triangles",
    "average_clustering",
    "clustering",
    "generalized_degree",
    "transitivity",
    "triadic_census",
    "triangles",
]


def get_info() -> dict[str, object]:
    return {
        "backend_name": "triadic",
        "project": "triadic",
        "package": "triadic",
        "short_summary": "Triangle counts and clustering coefficients on all cores, in Rust.",
        "functions": {name: {} for name in FUNCTIONS},
    }
