"""What a model's figures are drawn from."""

from typing import NamedTuple, Optional

from ..reading import Node, Result


class View(NamedTuple):
    result: Result
    group: Node  # the root, or a member's group; any of its contents may be absent
    sites: list[int]  # those to show in detail
    time: Optional[str]

    def has(self, *paths: str) -> bool:
        return all(path in self.group for path in paths)
