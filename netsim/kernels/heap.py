"""A binary heap of (time, item) in two arrays, whose size the caller keeps. Ties go by item."""

from netsim.arrays import Floats, Ints, kernel


@kernel
def push(times: Floats, items: Ints, size: int, time: float, item: int) -> int:
    """Returns the new size."""
    child = size
    while child and (time, item) < (times[(child - 1) // 2], items[(child - 1) // 2]):
        parent = (child - 1) // 2
        times[child], items[child], child = times[parent], items[parent], parent
    times[child], items[child] = time, item
    return size + 1


@kernel
def pop(times: Floats, items: Ints, size: int) -> int:
    """Remove the earliest, which is at index 0. Returns the new size."""
    size -= 1
    time, item, parent = times[size], items[size], 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        if child + 1 < size and (times[child + 1], items[child + 1]) < (times[child], items[child]):
            child += 1
        if (time, item) <= (times[child], items[child]):
            break
        times[parent], items[parent], parent = times[child], items[child], child
    times[parent], items[parent] = time, item
    return size
