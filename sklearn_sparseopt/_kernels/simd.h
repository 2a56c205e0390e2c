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
#include <stdlib.h> /* defines __GLIBC__ */

/* Where the toolchain can, build an AVX2 twin and choose it at load time. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define LOOP __attribute__((target_clones("arch=x86-64-v3", "default"), unused)) static
#else
#define LOOP static inline
#endif

/* Hardware prefetching stops at each page, so long reads ask for the next one early. */
#if defined(__GNUC__)
#define READ_AHEAD(p) (__builtin_prefetch((const char *)((size_t)(p) + 4096)), \
                       __builtin_prefetch((const char *)((size_t)(p) + 4160)))
#else
#define READ_AHEAD(p) ((void)0)
#endif

/* GCC vectorises a selection only if it has not unrolled the loop first. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define AS_A_LOOP _Pragma("GCC unroll 1")
#else
#define AS_A_LOOP
#endif

/* Four doubles. Left to itself, GCC vectorises the wrong loop of a matrix product. */
#if defined(__GNUC__)
typedef double so_quad __attribute__((vector_size(32), aligned(8), may_alias));
#define ADD_QUAD(sum, a, x) ((sum) += (a) * (x))
#else
typedef struct { double at[4]; } so_quad;
#define ADD_QUAD(sum, a, x) for (int q = 0; q < 4; q++) (sum).at[q] += (a) * (x).at[q]
#endif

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
    for (; i < n; i++) tail += x[i] * y[i];
    return n < LANES ? tail : so_total(lane) + tail;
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

/* out = sum of weights[i] * (row i), where row i starts at base + ld * rows[i], or at
 * base + ld * i if there is no list. The sums stay in registers. */
LOOP void so_combine(ptrdiff_t count, const double *weights, const double *base,
                     const ptrdiff_t *rows, ptrdiff_t ld, ptrdiff_t n,
                     double *__restrict out) {
    ptrdiff_t j = 0;
    for (; j + LANES <= n; j += LANES) {
        so_quad a = {0}, b = {0}, c = {0}, d = {0};
        for (ptrdiff_t i = 0; i < count; i++) {
            const so_quad *x = (const so_quad *)(base + ld * (rows ? rows[i] : i) + j);
            ADD_QUAD(a, weights[i], x[0]); ADD_QUAD(b, weights[i], x[1]);
            ADD_QUAD(c, weights[i], x[2]); ADD_QUAD(d, weights[i], x[3]);
        }
        so_quad *sums = (so_quad *)(out + j);
        sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
    }
    for (; j + 4 <= n; j += 4) {
        so_quad a = {0};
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
        so_quad left = {0}, right = {0};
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

/* In each lane, the entry with the highest positive (|x| - level) * priority, or -1.
 * n is a multiple of LANES. */
LOOP void so_worst_of_lanes(ptrdiff_t n, const double *x, double level,
                            const double *priority, ptrdiff_t *__restrict chosen) {
    double highest[LANES] = {0};
    ptrdiff_t start[LANES];
    EACH_LANE start[k] = -LANES;
    for (ptrdiff_t i = 0; i < n; i += LANES) AS_A_LOOP EACH_LANE {
        const double merit = (fabs(x[i + k]) - level) * priority[i + k];
        const int is_higher = merit > highest[k];
        start[k] = is_higher ? i : start[k];
        highest[k] = is_higher ? merit : highest[k];
    }
    EACH_LANE chosen[k] = start[k] < 0 ? -1 : start[k] + k;
}

/* With z = x - shift, a "dot" is the sum of r z, and the "moments" are the sums of
 * r z, s z and s z z. Column loops reduce one contiguous column. Row loops add four
 * contiguous rows, `ld` entries apart, to the running sums of n columns. */
#define SHIFTED_LOOPS(T)                                                             \
LOOP double so_column_dot_##T(ptrdiff_t n, const T *x, double shift,                 \
                              const double *r) {                                     \
    double lane[LANES] = {0}, tail = 0;                                              \
    ptrdiff_t i = 0;                                                                 \
    for (; i + LANES <= n; i += LANES, READ_AHEAD(x + i))                            \
        EACH_LANE lane[k] += (x[i + k] - shift) * r[i + k];                          \
    for (; i < n; i++) tail += (x[i] - shift) * r[i];                                \
    return so_total(lane) + tail;                                                    \
}                                                                                    \
LOOP void so_column_moments_##T(ptrdiff_t n, const T *x, double shift,               \
                                const double *r, const double *s, double *out) {     \
    double dot[LANES] = {0}, sum[LANES] = {0}, square[LANES] = {0};                  \
    double tail[3] = {0};                                                            \
    ptrdiff_t i = 0;                                                                 \
    for (; i + LANES <= n; i += LANES, READ_AHEAD(x + i)) EACH_LANE {                \
        const double z = x[i + k] - shift, sz = s[i + k] * z;                        \
        dot[k] += r[i + k] * z, sum[k] += sz, square[k] += sz * z;                   \
    }                                                                                \
    for (; i < n; i++) {                                                             \
        const double z = x[i] - shift, sz = s[i] * z;                                \
        tail[0] += r[i] * z, tail[1] += sz, tail[2] += sz * z;                       \
    }                                                                                \
    out[0] = so_total(dot) + tail[0];                                                \
    out[1] = so_total(sum) + tail[1];                                                \
    out[2] = so_total(square) + tail[2];                                             \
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
