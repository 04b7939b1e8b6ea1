"""The programs of bench/applications. Host memory is used in place, and only what the host needs is waited for."""
import functools

import numpy as np
import pyopencl as cl

from common import context, flags, kernel, queue, timed

TILE = (64, 4)


@functools.cache
def noise(length, dtype):
    mixed = np.arange(length, dtype=np.uint32) * np.uint32(2654435761)
    return ((mixed ^ (mixed >> 15)) * np.uint32(2246822519) >> 24).astype(dtype)


def checksum(array):
    return float((array.astype(np.float64) * (np.arange(array.size) % 251 + 1)).sum())


def built(file, name, ints, pointers):
    return kernel(f"bench/applications/{file}.cl", name, (np.int32,) * ints + (None,) * pointers)


def over(host):
    return cl.Buffer(context, flags.USE_HOST_PTR, hostbuf=host)


def heat(n, count):
    assert count == 1
    diffuse, row_change = built("heat", "diffuse", 1, 2), built("heat", "row_change", 1, 3)
    plate, change = np.full(n * n, 0, np.float32), np.full(n, 0, np.float32)
    plate[:n] = 1

    def run(_):
        u, following = (cl.Buffer(context, flags.COPY_HOST_PTR, hostbuf=plate) for _ in range(2))
        changes = over(change)
        while True:
            for _ in range(20):
                diffuse(queue, (n, n), TILE, n, u, following)
                u, following = following, u
            row_change(queue, (n,), (16,), n, u, following, changes)
            cl.enqueue_copy(queue, change, changes)
            if change.max() <= 2**-12:
                break
        cl.enqueue_copy(queue, plate, u)

    return timed(1, run), checksum(plate)


def image(width, frames):
    gray, blur, edges = built("image", "gray", 1, 2), built("image", "blur", 2, 2), built("image", "edges", 2, 2)
    height = width * 9 // 16
    pixels, size = width * height, (width, height)
    film = noise(frames * pixels * 4, np.uint8).reshape(frames, -1)
    result, between = np.full((frames, pixels), 0, np.uint8), np.full((2, pixels), 0, np.uint8)

    def run(_):
        grayed, blurred = map(over, between)
        for frame, found in zip(film, result):
            source, out = over(frame), over(found)
            gray(queue, size, TILE, width, source, grayed)
            blur(queue, size, TILE, width, height, grayed, blurred)
            edges(queue, size, TILE, width, height, blurred, out)
            cl.enqueue_copy(queue, found, out)

    return timed(1, run), checksum(result.ravel())


def kmeans(n, iterations):
    assign, accumulate = built("kmeans", "assign", 1, 3), built("kmeans", "accumulate", 2, 3)
    k, parts = 16, 64
    points, labels, sums = noise(n * 3, np.int32), np.full(n, 0, np.int32), np.full((parts, k, 4), 0, np.int32)

    def run(_):
        centres = points[: k * 3].reshape(k, 3).copy()
        d_points, d_labels, d_sums = map(over, (points, labels, sums))
        d_centres = cl.Buffer(context, flags.READ_ONLY, centres.nbytes)
        for _ in range(iterations):
            # Dropping this event would wait for the copy.
            sent = cl.enqueue_copy(queue, d_centres, centres, is_blocking=False)
            assign(queue, (n,), (64,), k, d_points, d_centres, d_labels)
            accumulate(queue, (parts,), (8,), k, n // parts, d_points, d_labels, d_sums)
            cl.enqueue_copy(queue, sums, d_sums)
            del sent
            totals = sums.sum(axis=0)
            centres[:] = totals[:, :3] // np.maximum(totals[:, 3:], 1)
        cl.enqueue_copy(queue, labels, d_labels)

    return timed(1, run), checksum(labels)
