"""The highest few of many scores."""
from libc.math cimport INFINITY


cdef Py_ssize_t rank(
    const double* scores, Py_ssize_t size, double* values, Py_ssize_t* positions,
    Py_ssize_t count, bint distinct,
) noexcept nogil:
    """List up to `count` scores from the highest down, and say how many there are."""
    cdef Py_ssize_t last, position, found = count
    cdef double value
    if count > 0:
        select(scores, size, 1, values, positions, count, distinct)
    for last in range(count - 1, -1, -1):
        value, position = values[last], positions[last]
        values[last], positions[last] = values[0], positions[0]
        found -= positions[last] < 0
        if last > 0:
            sift(values, positions, last, value, position)
    return found


cdef void select(
    const double* scores, Py_ssize_t size, Py_ssize_t step, double* heap,
    Py_ssize_t* chosen, Py_ssize_t count, bint distinct,
) noexcept nogil:
    """Fill a heap, least on top, with the highest of every `step`-th score.

    With `distinct`, a repeat is dropped or, if it is positive, goes behind the others.
    """
    cdef Py_ssize_t k
    cdef double score
    cdef Seen seen
    if distinct:
        forget(&seen)
    for k in range(count):
        heap[k], chosen[k] = -INFINITY, -1
    for k in range((size + step - 1) // step):
        score = scores[k * step]
        if not score > heap[0]:
            continue
        if distinct and is_repeat(&seen, score):
            if score <= 0 or heap[0] >= 0:
                continue
            score = 0
        sift(heap, chosen, count, score, k * step)


cdef inline void sift(
    double* heap, Py_ssize_t* chosen, Py_ssize_t count, double score, Py_ssize_t j
) noexcept nogil:
    """Replace the least entry of a heap."""
    cdef Py_ssize_t child, place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count:
            child += heap[child + 1] < heap[child]
        if heap[child] >= score:
            break
        heap[place], chosen[place] = heap[child], chosen[child]
        place = child
    heap[place], chosen[place] = score, j
