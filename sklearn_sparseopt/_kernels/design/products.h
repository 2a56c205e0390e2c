/* The products of a matrix's columns with a dozen vectors at a time.
 *
 * BLAS copies the matrix into a layout of its own first, which for so few vectors takes
 * longer than the arithmetic. This loop reads the columns where they lie.
 */
#ifndef SPARSEOPT_PRODUCTS_H
#define SPARSEOPT_PRODUCTS_H

#include "simd.h"

/* Without AVX2 the sums would not fit in registers, and BLAS is the quicker. */
static inline int so_products_are_quick(void) {
#ifdef SPARSEOPT_HAS_TWINS
    return __builtin_cpu_supports("x86-64-v3") != 0;
#else
    return 0;
#endif
}

#define ADD_DOZEN(sum, x) \
    ADD_QUAD(sum##0, x, r[0]); ADD_QUAD(sum##1, x, r[1]); ADD_QUAD(sum##2, x, r[2])
#define ADD_ROW(i) do {                                                              \
    const so_quad *r = (const so_quad *)(vectors + 12 * (i));                        \
    ADD_DOZEN(a, x0[i]); ADD_DOZEN(b, x1[i]); ADD_DOZEN(c, x2[i]); ADD_DOZEN(d, x3[i]); \
} while (0)

/* sums[12 j + k] = the sum of x[j][i] * vectors[12 i + k], for four columns j.
 * The four columns `ahead` are fetched. */
LOOP void so_dozen_dots(ptrdiff_t n, const double **x, const double **ahead,
                        const double *vectors, double *sums) {
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    so_quad a0 = ZEROS, a1 = ZEROS, a2 = ZEROS, b0 = ZEROS, b1 = ZEROS, b2 = ZEROS;
    so_quad c0 = ZEROS, c1 = ZEROS, c2 = ZEROS, d0 = ZEROS, d1 = ZEROS, d2 = ZEROS;
    ptrdiff_t i = 0;
    for (; i + 8 <= n; i += 8) {
        FETCH(ahead[0] + i, 0); FETCH(ahead[1] + i, 0);
        FETCH(ahead[2] + i, 0); FETCH(ahead[3] + i, 0);
        AS_A_LOOP for (ptrdiff_t k = i; k < i + 8; k++) ADD_ROW(k);
    }
    for (; i < n; i++) ADD_ROW(i);
    so_quad *out = (so_quad *)sums;
    out[0] = a0, out[1] = a1, out[2] = a2, out[3] = b0, out[4] = b1, out[5] = b2;
    out[6] = c0, out[7] = c1, out[8] = c2, out[9] = d0, out[10] = d1, out[11] = d2;
}

#endif
