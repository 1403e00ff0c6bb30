"""Ordering modules by a key."""

from socfmu.fmu_src.block import Block, Size, State

FEW = 32
"""Up to this many items, insertion is quicker than merging."""


def _run_end(order: list[int], key: list[float], first: int, end: int) -> int:
    position = first + 1
    while position < end and key[order[position - 1]] <= key[order[position]]:
        position += 1
    return min(position, end)


class Sorter(Block):
    """A stable sort, by insertion or by merging runs: one pass if the order still holds, and n log n at worst."""

    n: int = Size(4, "Items")

    key: list[float] = State(description="The key of each item", length="n")
    merged: list[int] = State(length="n")

    def sort(self, order: list[int], first: int, end: int) -> None:
        """Rearrange the items `order[first:end]` by rising key."""
        if self.n <= FEW or end - first <= FEW:  # the compiler knows n, and then drops the rest
            self._insert_each(order, first, end)
            return
        middle = _run_end(order, self.key, first, end)
        while middle < end:
            start = first
            while middle < end:
                stop = _run_end(order, self.key, middle, end)
                self.merge(order, start, middle, stop)
                start = stop
                middle = _run_end(order, self.key, start, end)
            middle = _run_end(order, self.key, first, end)

    def merge(self, order: list[int], start: int, middle: int, stop: int) -> None:
        """Join two stretches that are each in order."""
        left = start
        right = middle
        for position in range(start, stop):
            if right == stop or (left < middle and self.key[order[left]] <= self.key[order[right]]):
                self.merged[position] = order[left]
                left += 1
            else:
                self.merged[position] = order[right]
                right += 1
        for position in range(start, stop):
            order[position] = self.merged[position]

    def _insert_each(self, order: list[int], first: int, end: int) -> None:
        for position in range(first + 1, end):
            item = order[position]
            key = self.key[item]
            hole = position
            while hole > first and self.key[order[hole - 1]] > key:
                order[hole] = order[hole - 1]
                hole -= 1
            order[hole] = item
