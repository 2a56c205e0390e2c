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
#define SO_X const void * /* entries of a design, of the type that the loop is for */
#define SO_TYPED_LOOPS(LOOP)                                                                 \
    LOOP(void, column_dots, (SO_N, SO_X *, SO_X *, SO_IN, SO_IN, SO_OUT))                    \
    LOOP(void, column_moments, (SO_N, SO_X *, SO_X *, SO_IN, SO_IN, SO_IN, SO_OUT))          \
    LOOP(void, centre_columns, (SO_N, SO_X *, SO_X *, SO_IN, SO_OUT))                        \
    LOOP(void, row_dots, (SO_N, SO_X, SO_N, SO_IN, SO_IN, SO_OUT))                           \
    LOOP(void, row_moments, (SO_N, SO_X, SO_N, SO_IN, SO_IN, SO_IN, SO_OUT, SO_OUT, SO_OUT)) \
    LOOP(void, row_dozens, (SO_N, SO_X, SO_N, SO_N, SO_IN, SO_IN, SO_OUT, SO_N))             \
    LOOP(void, centre_column, (SO_N, SO_X, SO_N, const SO_N *, double, SO_IN, SO_OUT))       \
    LOOP(void, add_column, (SO_N, SO_X, const SO_N *, double, double, SO_IN, SO_OUT))        \
    LOOP(void, centre_row, (SO_N, SO_X, const SO_N *, SO_IN, double, SO_OUT))                \
    LOOP(void, add_row, (SO_N, SO_X, const SO_N *, SO_IN, double, SO_OUT))                   \
    LOOP(double, row_product, (SO_N, SO_X, const SO_N *, SO_IN, SO_IN))                      \
    LOOP(double, entry, (SO_X))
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
    LOOP(int, box_keep, (SO_N, SO_IN, SO_IN, SO_IN, SO_IN, double, SO_OUT))

/* The types of entry, by NumPy's names. `DTYPES` in loops.pyx has the same order. */
#define SO_TYPES(TYPE) \
    TYPE(float64) TYPE(float32) TYPE(boolean) TYPE(int8) TYPE(uint8) TYPE(int16) \
    TYPE(uint16) TYPE(int32) TYPE(uint32) TYPE(int64) TYPE(uint64)
#define SO_KIND(type) so_##type,
enum { SO_TYPES(SO_KIND) so_n_types };

#define SO_MEMBER(result, name, arguments) result (*name) arguments;
typedef struct {
    SO_TYPED_LOOPS(SO_MEMBER)
} so_typed_loops;

typedef struct {
    const char *instructions;
    int has_many_registers; /* enough for the sums of products.h; or else BLAS is quicker */
    SO_LOOPS(SO_MEMBER)
    so_typed_loops typed[so_n_types];
} so_table;

/* Each is NULL where the build or the processor lacks its instructions. */
const so_table *so_baseline_table(void);
const so_table *so_avx2_table(void);

#endif
