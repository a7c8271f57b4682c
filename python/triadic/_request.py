"""What a call asks of its graph."""

from dataclasses import dataclass
from typing import Any


@dataclass
class Request:
    #: The attribute that holds the weights.
    weight: str
    has_weights: bool
    has_directions: bool
    #: A conversion may rewrite them, to fit the form that it gives the graph.
    keywords: dict[str, Any]
    #: The graph is one of several, which share the keywords.
    is_of_group: bool = False
    #: A graph of NetworkX or igraph that has sides is taken as two-mode without being asked.
    finds_sides: bool = False

    @property
    def is_two_mode(self) -> bool:
        return "project" in self.keywords or str(self.keywords.get("two_mode")).lower() in ("true", "yes", "1")

    @property
    def takes_sides(self) -> bool:
        """Whether to look at the attributes that give the sides of a graph."""
        return self.is_two_mode or (self.finds_sides and not self.is_of_group and "two_mode" not in self.keywords)

    @property
    def has_choice(self) -> bool:
        """Whether the caller has chosen any columns."""
        return "columns" in self.keywords or "by" in self.keywords

    @property
    def is_matrix(self) -> bool:
        return self.keywords.get("format") == "matrix"
