/* The loops in AVX2 with fused multiply-add.
 *
 * GCC and Clang are told by a pragma, since a flag would also reach the ARM half of a
 * universal build on macOS. MSVC has no such pragma, and gets /arch:AVX2 from setup.py.
 */
#include "table.h"

#ifdef SPARSEOPT_HAS_AVX2

#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define SPARSEOPT_IN_AVX2
#include "all_loops.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif

const so_table *const so_unchecked_avx2_table = &table;

#endif
