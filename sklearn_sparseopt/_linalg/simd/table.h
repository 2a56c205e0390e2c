/* The loops of one instruction set. The file that defines each says what it does. */
#ifndef SPARSEOPT_TABLE_H
#define SPARSEOPT_TABLE_H

#include <stddef.h>
#include <stdint.h>

/* MinGW's GCC does not align the stack for AVX registers. */
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(SPARSEOPT_PLAIN_C) \
    && (defined(_MSC_VER) || defined(__clang__) || (defined(__GNUC__) && !defined(_WIN32)))
#define SPARSEOPT_HAS_AVX2
#endif

#define SO_N ptrdiff_t
#define SO_IN const double *
#define SO_OUT double *
#define SO_SHIFTED_LOOPS(LOOP, T)                                                          \
    LOOP(void, column_dots_##T, (SO_N, const T **, const T **, SO_IN, SO_IN, SO_OUT))      \
    LOOP(void, column_moments_##T,                                                         \
         (SO_N, const T **, const T **, SO_IN, SO_IN, SO_IN, SO_OUT))                      \
    LOOP(void, row_dots_##T, (SO_N, const T *, SO_N, SO_IN, SO_IN, SO_OUT))                \
    LOOP(void, row_moments_##T,                                                            \
         (SO_N, const T *, SO_N, SO_IN, SO_IN, SO_IN, SO_OUT, SO_OUT, SO_OUT))             \
    LOOP(void, centre_##T, (SO_N, const T *, double, SO_IN, SO_OUT))
#define SO_LOOPS(LOOP)                                                                     \
    LOOP(double, dot, (SO_N, SO_IN, SO_IN))                                                \
    LOOP(double, distance, (SO_N, SO_IN, double, SO_IN))                                   \
    LOOP(double, huber, (SO_N, SO_IN, SO_IN, SO_IN, SO_IN, SO_OUT))                        \
    LOOP(void, axpy, (SO_N, double, SO_IN, SO_OUT))                                        \
    LOOP(void, axpy4, (SO_N, SO_IN, SO_IN *, SO_OUT))                                      \
    LOOP(void, weighted_axpy, (SO_N, double, SO_IN, SO_IN, SO_OUT))                        \
    LOOP(void, weighted_axpy4, (SO_N, SO_IN, SO_IN *, SO_IN, SO_OUT))                      \
    LOOP(void, rotate, (SO_N, double, double, SO_OUT, SO_OUT))                             \
    LOOP(void, subtract_from, (SO_N, SO_IN, double, SO_OUT))                               \
    LOOP(void, shift, (SO_N, double, SO_OUT))                                              \
    LOOP(void, multiply, (SO_N, SO_IN, SO_IN, SO_OUT))                                     \
    LOOP(void, widen, (SO_N, SO_IN, SO_OUT, SO_OUT))                                       \
    LOOP(void, worst_of_lanes, (SO_N, SO_IN, double, double, SO_IN, SO_N *))               \
    LOOP(void, solve_transposed, (SO_N, SO_IN, SO_N, SO_OUT))                              \
    LOOP(void, solve, (SO_N, SO_IN, SO_N, SO_OUT))                                         \
    LOOP(void, combine, (SO_N, SO_IN, SO_IN, const SO_N *, SO_N, SO_N, SO_OUT))            \
    LOOP(void, add_outer, (SO_N, double, SO_IN, SO_OUT, SO_N))                             \
    LOOP(void, pick, (SO_N, SO_IN, const int32_t *, SO_IN, SO_OUT))                        \
    LOOP(void, dozen_dots, (SO_N, SO_IN *, SO_IN *, SO_IN, SO_OUT))                        \
    LOOP(void, cross_dots, (SO_N, SO_IN *, SO_IN *, SO_OUT))                               \
    LOOP(void, exponentials, (SO_N, SO_OUT))                                               \
    LOOP(void, logarithms, (SO_N, SO_IN, SO_OUT))                                          \
    LOOP(SO_N, box_gains, (SO_N, SO_IN, SO_IN, SO_IN, double, SO_OUT))                     \
    LOOP(int, box_keep, (SO_N, SO_IN, SO_IN, SO_IN, SO_IN, double, SO_OUT))                \
    SO_SHIFTED_LOOPS(LOOP, float)                                                          \
    SO_SHIFTED_LOOPS(LOOP, double)

#define SO_MEMBER(result, name, arguments) result (*name) arguments;
typedef struct {
    const char *instructions;
    int has_many_registers; /* enough for the sums of products.h; or else BLAS is quicker */
    SO_LOOPS(SO_MEMBER)
} so_table;

/* Each is NULL where the build or the processor lacks its instructions. */
const so_table *so_baseline_table(void);
const so_table *so_avx2_table(void);

#endif
