/* The two loops of the sparse box projection, written so that they vectorise. */
#ifndef SPARSEOPT_SPARSE_BOX_H
#define SPARSEOPT_SPARSE_BOX_H

#include "simd.h"

static inline double so_clip(double x, double lower, double upper) {
    const double raised = lower > x ? lower : x;
    return upper < raised ? upper : raised;
}

/* Infinite for an entry that must be kept. */
static inline double so_gain(double x, double lower, double upper, double scale) {
    const double y = scale * so_clip(x, lower, upper), gain = y * (2 * (scale * x) - y);
    const double least = (lower > 0) | (upper < 0) ? INFINITY : -INFINITY;
    return gain > least ? gain : least;
}

/* Returns the number of intervals that do not contain zero. */
LOOP ptrdiff_t so_gains(ptrdiff_t n, const double *x, const double *lower,
                        const double *upper, double scale, double *__restrict out) {
    ptrdiff_t count = n;
    for (ptrdiff_t j = 0; j < n; j++) {
        out[j] = so_gain(x[j], lower[j], upper[j], scale);
        count -= (lower[j] <= 0) & (upper[j] >= 0);
    }
    return count;
}

/* Keeps the entries that gain more than `least`, and counts those that gain as much. */
LOOP ptrdiff_t so_keep(ptrdiff_t n, const double *x, const double *lower,
                       const double *upper, const double *gains, double least,
                       double *__restrict out) {
    ptrdiff_t count = 0;
    for (ptrdiff_t j = 0; j < n; j++) /* without negative zeros */
        out[j] = so_clip(x[j], lower[j], upper[j]) + 0.0;
    for (ptrdiff_t j = 0; j < n; j++) {
        const double clipped = out[j];
        out[j] = gains[j] > least ? clipped : 0;
        count += gains[j] == least;
    }
    return count;
}

#endif
