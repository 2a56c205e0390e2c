/* Asks the processor for AVX2, in a file that is compiled without it. */
#include "table.h"

#ifndef SPARSEOPT_HAS_AVX2

const so_table *so_avx2_table(void) { return NULL; }

#else

#ifdef _MSC_VER
#include <intrin.h>

static int has_avx2(void) {
    enum { FMA = 1 << 12, OSXSAVE = 1 << 27, AVX = 1 << 28, AVX2 = 1 << 5, YMM_STATE = 6 };
    int basic[4], extended[4];
    __cpuid(basic, 1);
    if (~basic[2] & (FMA | OSXSAVE | AVX)) return 0;
    __cpuidex(extended, 7, 0);
    return (extended[1] & AVX2) && (_xgetbv(0) & YMM_STATE) == YMM_STATE;
}
#else
static int has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

extern const so_table *const so_unchecked_avx2_table;

const so_table *so_avx2_table(void) { return has_avx2() ? so_unchecked_avx2_table : NULL; }

#endif
