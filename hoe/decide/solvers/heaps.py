"""Max-heaps of indices, each in a stretch of a shared array. Ties go to the lower index."""

from hoe.decide.arrays import Floats, Ints
from networks.jit import leaf


@leaf
def heapify(heap: Ints, key: Floats, start: int, end: int) -> None:
    for place in range(start + (end - start) // 2 - 1, start - 1, -1):
        _sink(heap, key, start, end, place)


@leaf
def pop(heap: Ints, key: Floats, start: int, end: int) -> int:
    """Remove the top and return it. The heap then ends one place earlier."""
    top: int = heap[start]
    heap[start] = heap[end - 1]
    _sink(heap, key, start, end - 1, start)
    return top


@leaf
def push(heap: Ints, key: Floats, start: int, end: int, item: int) -> None:
    """The heap then ends one place later."""
    while end > start:
        parent = start + (end - start - 1) // 2
        a = heap[parent]
        if key[a] > key[item] or (key[a] == key[item] and a < item):
            break
        heap[end], end = a, parent
    heap[end] = item


@leaf
def _sink(heap: Ints, key: Floats, start: int, end: int, place: int) -> None:
    item = heap[place]
    while 2 * place - start + 1 < end:
        child = 2 * place - start + 1
        a = heap[child]
        if child + 1 < end:
            b = heap[child + 1]
            child += (key[b] > key[a]) | ((key[b] == key[a]) & (b < a))
            a = heap[child]
        if key[item] > key[a] or (key[item] == key[a] and item < a):
            break
        heap[place] = a
        place = child
    heap[place] = item
