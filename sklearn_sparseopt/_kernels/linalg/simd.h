/* The innermost loops, in plain C that compilers vectorise.
 *
 * They stand in for level-1 BLAS because they subtract a shift before they
 * multiply, accumulate float32 in float64, and never start a thread. Sums are
 * spread over LANES accumulators, so vectorising them needs no -ffast-math.
 */
#ifndef SPARSEOPT_SIMD_H
#define SPARSEOPT_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h> /* defines __GLIBC__ */

/* Where the toolchain can, build an AVX2 twin and choose it at load time. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 \
    && !defined(SPARSEOPT_PLAIN_C)
#define SPARSEOPT_HAS_TWINS
#define LOOP __attribute__((target_clones("arch=x86-64-v3", "default"), unused)) static
#else
#define LOOP static inline
#endif

/* Hardware prefetching stops at each page, so long reads ask for the next one early. */
#if defined(__GNUC__)
#define FETCH(p, bytes) __builtin_prefetch((const char *)((size_t)(p) + (size_t)(bytes)))
#else
#define FETCH(p, bytes) ((void)0)
#endif

/* GCC vectorises a selection only if it has not unrolled the loop first. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define AS_A_LOOP _Pragma("GCC unroll 1")
#else
#define AS_A_LOOP
#endif

/* Four doubles. Left to itself, GCC vectorises the wrong loop of a matrix product. */
#if defined(__GNUC__) && !defined(SPARSEOPT_PLAIN_C)
typedef double so_quad __attribute__((vector_size(32), aligned(8), may_alias));
#define QUAD(a, b, c, d) {a, b, c, d}
#define ADD_QUAD(sum, a, x) ((sum) += (a) * (x))
#define ADD_PRODUCTS(sum, x, y) ((sum) += (x) * (y))
#define QUAD_TOTAL(x) (((x)[0] + (x)[2]) + ((x)[1] + (x)[3]))
#else
typedef struct { double at[4]; } so_quad;
#define QUAD(a, b, c, d) {{a, b, c, d}}
#define ADD_QUAD(sum, a, x) for (int q = 0; q < 4; q++) (sum).at[q] += (a) * (x).at[q]
#define ADD_PRODUCTS(sum, x, y) \
    for (int q = 0; q < 4; q++) (sum).at[q] += (x).at[q] * (y).at[q]
#define QUAD_TOTAL(x) (((x).at[0] + (x).at[2]) + ((x).at[1] + (x).at[3]))
#endif

#define ZEROS QUAD(0, 0, 0, 0)
#define LANES 16
#define EACH_LANE for (int k = 0; k < LANES; k++)

static inline double so_total(const double *lane) {
    double half[LANES / 2];
    for (int k = 0; k < LANES / 2; k++) half[k] = lane[k] + lane[k + LANES / 2];
    return ((half[0] + half[4]) + (half[2] + half[6]))
         + ((half[1] + half[5]) + (half[3] + half[7]));
}

LOOP double so_dot(ptrdiff_t n, const double *x, const double *y) {
    double lane[LANES] = {0}, tail = 0;
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) EACH_LANE lane[k] += x[i + k] * y[i + k];
    so_quad rest = ZEROS;
    for (; i + 4 <= n; i += 4)
        ADD_PRODUCTS(rest, *(const so_quad *)(x + i), *(const so_quad *)(y + i));
    for (; i < n; i++) tail += x[i] * y[i];
    tail += QUAD_TOTAL(rest);
    return n < LANES ? tail : so_total(lane) + tail;
}

/* The squared length of x - a y. */
LOOP double so_distance(ptrdiff_t n, const double *x, double a, const double *y) {
    double lane[LANES] = {0}, tail = 0;
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) EACH_LANE {
        const double gap = x[i + k] - a * y[i + k];
        lane[k] += gap * gap;
    }
    for (; i < n; i++) tail += (x[i] - a * y[i]) * (x[i] - a * y[i]);
    return so_total(lane) + tail;
}

LOOP void so_axpy(ptrdiff_t n, double a, const double *__restrict x,
                  double *__restrict y) {
    for (ptrdiff_t i = 0; i < n; i++) y[i] += a * x[i];
}

/* y += a[0] x[0] + ... + a[3] x[3], which reads and writes y once for four. */
LOOP void so_axpy4(ptrdiff_t n, const double *a, const double **x,
                   double *__restrict y) {
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    const double a0 = a[0], a1 = a[1], a2 = a[2], a3 = a[3];
    for (ptrdiff_t i = 0; i < n; i++)
        y[i] += (a0 * x0[i] + a1 * x1[i]) + (a2 * x2[i] + a3 * x3[i]);
}

LOOP void so_rotate(ptrdiff_t n, double c, double s, double *__restrict x,
                    double *__restrict y) {
    for (ptrdiff_t i = 0; i < n; i++) {
        const double top = c * x[i] + s * y[i];
        y[i] = c * y[i] - s * x[i];
        x[i] = top;
    }
}

/* The triangular solves with an upper factor R, stored by rows. Each takes four rows
 * at a time, and multiplies by reciprocals, so that rows wait less on each other. */
LOOP void so_solve_transposed(ptrdiff_t n, const double *R, ptrdiff_t ld,
                              double *__restrict v) {
    for (ptrdiff_t first = 0; first < n; first += 4) {
        const ptrdiff_t stop = first + 4 < n ? first + 4 : n;
        for (ptrdiff_t i = first; i < stop; i++) {
            const double value = v[i] *= 1 / R[i * ld + i];
            for (ptrdiff_t j = i + 1; j < stop; j++) v[j] -= value * R[i * ld + j];
        }
        if (stop == n) return;
        const double *x = R + first * ld;
        const double a = v[first], b = v[first + 1], c = v[first + 2], d = v[first + 3];
        for (ptrdiff_t j = stop; j < n; j++)
            v[j] -= (a * x[j] + b * x[ld + j]) + (c * x[2 * ld + j] + d * x[3 * ld + j]);
    }
}

LOOP void so_solve(ptrdiff_t n, const double *R, ptrdiff_t ld, double *__restrict v) {
    for (ptrdiff_t stop = n; stop > 0; stop -= 4) {
        const ptrdiff_t first = stop > 4 ? stop - 4 : 0, last = stop - 1;
        /* A short block repeats its last row. */
        const double *x0 = R + first * ld;
        const double *x1 = R + (first + 1 < last ? first + 1 : last) * ld;
        const double *x2 = R + (first + 2 < last ? first + 2 : last) * ld;
        const double *x3 = R + last * ld;
        so_quad sums[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
        for (ptrdiff_t j = n - 4; j >= stop; j -= 4) { /* the newest entries last */
            const so_quad known = *(const so_quad *)(v + j);
            ADD_PRODUCTS(sums[0], known, *(const so_quad *)(x0 + j));
            ADD_PRODUCTS(sums[1], known, *(const so_quad *)(x1 + j));
            ADD_PRODUCTS(sums[2], known, *(const so_quad *)(x2 + j));
            ADD_PRODUCTS(sums[3], known, *(const so_quad *)(x3 + j));
        }
        const double totals[4] = {QUAD_TOTAL(sums[0]), QUAD_TOTAL(sums[1]),
                                  QUAD_TOTAL(sums[2]), QUAD_TOTAL(sums[3])};
        for (ptrdiff_t i = last; i >= first; i--) {
            double value = v[i] - totals[i - first];
            for (ptrdiff_t j = last; j > i; j--) value -= R[i * ld + j] * v[j];
            v[i] = value * (1 / R[i * ld + i]);
        }
    }
}

/* out = sum of weights[i] * (row i), where row i starts at base + ld * rows[i], or at
 * base + ld * i if there is no list. The sums stay in registers. */
LOOP void so_combine(ptrdiff_t count, const double *weights, const double *base,
                     const ptrdiff_t *rows, ptrdiff_t ld, ptrdiff_t n,
                     double *__restrict out) {
    ptrdiff_t j = 0;
    for (; j + LANES <= n; j += LANES) {
        so_quad a = ZEROS, b = ZEROS, c = ZEROS, d = ZEROS;
        for (ptrdiff_t i = 0; i < count; i++) {
            const so_quad *x = (const so_quad *)(base + ld * (rows ? rows[i] : i) + j);
            ADD_QUAD(a, weights[i], x[0]); ADD_QUAD(b, weights[i], x[1]);
            ADD_QUAD(c, weights[i], x[2]); ADD_QUAD(d, weights[i], x[3]);
        }
        so_quad *sums = (so_quad *)(out + j);
        sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
    }
    for (; j + 4 <= n; j += 4) {
        so_quad a = ZEROS;
        for (ptrdiff_t i = 0; i < count; i++)
            ADD_QUAD(a, weights[i],
                     *(const so_quad *)(base + ld * (rows ? rows[i] : i) + j));
        *(so_quad *)(out + j) = a;
    }
    for (; j < n; j++) {
        double total = 0;
        for (ptrdiff_t i = 0; i < count; i++)
            total += weights[i] * base[ld * (rows ? rows[i] : i) + j];
        out[j] = total;
    }
}

/* matrix += a v v'. Both are padded with zeros to a multiple of eight columns. */
LOOP void so_add_outer(ptrdiff_t n, double a, const double *__restrict v,
                       double *__restrict matrix, ptrdiff_t ld) {
    for (ptrdiff_t j = 0; j < n; j += 8) {
        so_quad left = ZEROS, right = ZEROS;
        ADD_QUAD(left, a, *(const so_quad *)(v + j));
        ADD_QUAD(right, a, *(const so_quad *)(v + j + 4));
        for (ptrdiff_t i = 0; i < n; i++) {
            so_quad *row = (so_quad *)(matrix + i * ld + j);
            ADD_QUAD(row[0], v[i], left); ADD_QUAD(row[1], v[i], right);
        }
    }
}

/* y = x - shift - y */
LOOP void so_subtract_from(ptrdiff_t n, const double *__restrict x, double shift,
                           double *__restrict y) {
    for (ptrdiff_t i = 0; i < n; i++) y[i] = x[i] - y[i] - shift;
}

LOOP void so_shift(ptrdiff_t n, double a, double *y) {
    for (ptrdiff_t i = 0; i < n; i++) y[i] += a;
}

/* In each lane, the entry with the highest positive (size - level) * priority, or -1.
 * The size is max(x, -mirror * x). n is a multiple of LANES. */
LOOP void so_worst_of_lanes(ptrdiff_t n, const double *x, double mirror, double level,
                            const double *priority, ptrdiff_t *__restrict chosen) {
    double highest[LANES] = {0};
    ptrdiff_t start[LANES];
    EACH_LANE start[k] = -LANES;
    for (ptrdiff_t i = 0; i < n; i += LANES) AS_A_LOOP EACH_LANE {
        const double own = x[i + k], other = -mirror * own;
        const double merit = ((own > other ? own : other) - level) * priority[i + k];
        const int is_higher = merit > highest[k];
        start[k] = is_higher ? i : start[k];
        highest[k] = is_higher ? merit : highest[k];
    }
    EACH_LANE chosen[k] = start[k] < 0 ? -1 : start[k] + k;
}

/* out = sum of weights[i] * (row rows[i]) of a matrix that is eight columns wide. */
LOOP void so_pick(ptrdiff_t count, const double *weights, const int32_t *rows,
                  const double *matrix, double *out) {
    so_quad a = ZEROS, b = ZEROS, c = ZEROS, d = ZEROS;
    ptrdiff_t i = 0;
    for (; i + 2 <= count; i += 2) {
        const so_quad *x = (const so_quad *)matrix + 2 * (ptrdiff_t)rows[i];
        const so_quad *y = (const so_quad *)matrix + 2 * (ptrdiff_t)rows[i + 1];
        ADD_QUAD(a, weights[i], x[0]); ADD_QUAD(b, weights[i], x[1]);
        ADD_QUAD(c, weights[i + 1], y[0]); ADD_QUAD(d, weights[i + 1], y[1]);
    }
    if (i < count) {
        const so_quad *x = (const so_quad *)matrix + 2 * (ptrdiff_t)rows[i];
        ADD_QUAD(a, weights[i], x[0]); ADD_QUAD(b, weights[i], x[1]);
    }
    ADD_QUAD(a, 1, c); ADD_QUAD(b, 1, d);
    ((so_quad *)out)[0] = a, ((so_quad *)out)[1] = b;
}

/* high = max(high, x) and low = min(low, x), entry by entry. */
LOOP void so_widen(ptrdiff_t n, const double *__restrict x, double *__restrict low,
                   double *__restrict high) {
    for (ptrdiff_t i = 0; i < n; i++) {
        low[i] = x[i] < low[i] ? x[i] : low[i];
        high[i] = x[i] > high[i] ? x[i] : high[i];
    }
}

LOOP void so_multiply(ptrdiff_t n, const double *x, const double *y, double *out) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] = x[i] * y[i];
}

/* Huber's loss of y - eta. The clipped residuals go to `slopes`. */
LOOP double so_huber(ptrdiff_t n, const double *y, const double *eta,
                     const double *lower, const double *upper,
                     double *__restrict slopes) {
    double lane[LANES] = {0}, tail = 0;
    ptrdiff_t i = 0;
    for (ptrdiff_t k = 0; k < n; k++) {
        const double r = y[k] - eta[k], capped = r > upper[k] ? upper[k] : r;
        slopes[k] = capped < lower[k] ? lower[k] : capped;
    }
    for (; i + LANES <= n; i += LANES) EACH_LANE
        lane[k] += slopes[i + k] * (y[i + k] - eta[i + k] - slopes[i + k] / 2);
    for (; i < n; i++) tail += slopes[i] * (y[i] - eta[i] - slopes[i] / 2);
    return so_total(lane) + tail;
}

/* With z = x - shift, a "dot" is the sum of r z, and the "moments" are the sums of
 * r z, s z and s z z. Column loops reduce four contiguous columns side by side, since
 * memory serves several streams faster than one, and fetch from four places `ahead`.
 * Row loops add four contiguous rows, `ld` entries apart, to the running sums of n
 * columns. */
#define FOUR(STEP) STEP(0); STEP(1); STEP(2); STEP(3)
#define SHIFTED(c) \
    QUAD(x[c][i] - shift[c], x[c][i + 1] - shift[c], x[c][i + 2] - shift[c], \
         x[c][i + 3] - shift[c])
#define FETCH_AHEAD(c) FETCH(ahead[c], i * sizeof(**x))
#define ADD_DOT(c) do {                                                              \
    const so_quad z = SHIFTED(c);                                                    \
    ADD_PRODUCTS(dot[c], z, *(const so_quad *)(r + i));                              \
} while (0)
#define ADD_MOMENTS(c) do {                                                          \
    const so_quad z = SHIFTED(c);                                                    \
    so_quad sz = ZEROS;                                                              \
    ADD_PRODUCTS(sz, z, *(const so_quad *)(s + i));                                  \
    ADD_PRODUCTS(dot[c], z, *(const so_quad *)(r + i));                              \
    ADD_PRODUCTS(square[c], z, sz);                                                  \
    ADD_QUAD(sum[c], 1, sz);                                                         \
} while (0)
#define TOTAL_DOT(c) out[c] = QUAD_TOTAL(dot[c])
#define TOTAL_MOMENTS(c) out[4 + c] = QUAD_TOTAL(sum[c]), out[8 + c] = QUAD_TOTAL(square[c])
#define SHIFTED_LOOPS(T)                                                             \
LOOP void so_column_dots_##T(ptrdiff_t n, const T **x, const T **ahead,              \
                             const double *shift, const double *r,                   \
                             double *__restrict out) {                               \
    so_quad dot[4] = {ZEROS, ZEROS, ZEROS, ZEROS};                                   \
    ptrdiff_t i = 0;                                                                 \
    for (; i + 4 <= n; i += 4) {                                                     \
        if (!(i & 4)) { FOUR(FETCH_AHEAD); }                                         \
        FOUR(ADD_DOT);                                                               \
    }                                                                                \
    FOUR(TOTAL_DOT);                                                                 \
    for (; i < n; i++) for (int c = 0; c < 4; c++) out[c] += (x[c][i] - shift[c]) * r[i];\
}                                                                                    \
LOOP void so_column_moments_##T(ptrdiff_t n, const T **x, const T **ahead,           \
                                const double *shift, const double *r,                \
                                const double *s, double *__restrict out) {           \
    so_quad dot[4] = {ZEROS, ZEROS, ZEROS, ZEROS};                                   \
    so_quad sum[4] = {ZEROS, ZEROS, ZEROS, ZEROS};                                   \
    so_quad square[4] = {ZEROS, ZEROS, ZEROS, ZEROS};                                \
    ptrdiff_t i = 0;                                                                 \
    for (; i + 4 <= n; i += 4) {                                                     \
        if (!(i & 4)) { FOUR(FETCH_AHEAD); }                                         \
        FOUR(ADD_MOMENTS);                                                           \
    }                                                                                \
    FOUR(TOTAL_DOT); FOUR(TOTAL_MOMENTS);                                            \
    for (; i < n; i++) for (int c = 0; c < 4; c++) {                                 \
        const double z = x[c][i] - shift[c], sz = s[i] * z;                          \
        out[c] += r[i] * z, out[4 + c] += sz, out[8 + c] += sz * z;                  \
    }                                                                                \
}                                                                                    \
LOOP void so_row_dots_##T(ptrdiff_t n, const T *x, ptrdiff_t ld,                     \
                          const double *shift, const double *r,                      \
                          double *__restrict dot) {                                  \
    for (ptrdiff_t j = 0; j < n; j++) {                                              \
        double total = dot[j];                                                       \
        for (int k = 0; k < 4; k++) total += r[k] * (x[k * ld + j] - shift[j]);      \
        dot[j] = total;                                                              \
    }                                                                                \
}                                                                                    \
LOOP void so_row_moments_##T(ptrdiff_t n, const T *x, ptrdiff_t ld,                  \
                             const double *shift, const double *r, const double *s,  \
                             double *__restrict dot, double *__restrict sum,         \
                             double *__restrict square) {                            \
    for (ptrdiff_t j = 0; j < n; j++) {                                              \
        double a = dot[j], b = sum[j], c = square[j];                                \
        for (int k = 0; k < 4; k++) {                                                \
            const double z = x[k * ld + j] - shift[j], sz = s[k] * z;                \
            a += r[k] * z, b += sz, c += sz * z;                                     \
        }                                                                            \
        dot[j] = a, sum[j] = b, square[j] = c;                                       \
    }                                                                                \
}

SHIFTED_LOOPS(float)
SHIFTED_LOOPS(double)

#endif
