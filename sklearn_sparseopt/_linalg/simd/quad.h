/* Four doubles, in AVX2, in NEON or in plain C. No other file names an instruction.
 *
 * The loops spell out their vector operations, since compilers differ in what they
 * vectorise unaided, and none reorders a sum without -ffast-math.
 */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(_MSC_VER)
#define INLINE static __forceinline
#elif defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif

#if defined(SPARSEOPT_IN_AVX2) /* ---------------------------------------------------- */

#include <immintrin.h>

#define INSTRUCTIONS "avx2"
#define HAS_MANY_REGISTERS 1
#define BITS _mm256_castpd_si256
#define NUMBER _mm256_castsi256_pd
typedef __m256d quad;

INLINE quad q_of(double a, double b, double c, double d) { return _mm256_setr_pd(a, b, c, d); }
INLINE quad q_all(double a) { return _mm256_set1_pd(a); }
INLINE quad q_load(const double *p) { return _mm256_loadu_pd(p); }
INLINE quad q_load_float32(const float *p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
INLINE void q_store(double *p, quad x) { _mm256_storeu_pd(p, x); }
INLINE quad q_add(quad x, quad y) { return _mm256_add_pd(x, y); }
INLINE quad q_sub(quad x, quad y) { return _mm256_sub_pd(x, y); }
INLINE quad q_mul(quad x, quad y) { return _mm256_mul_pd(x, y); }
INLINE quad q_div(quad x, quad y) { return _mm256_div_pd(x, y); }
INLINE quad q_mul_add(quad x, quad y, quad z) { return _mm256_fmadd_pd(x, y, z); }
INLINE quad q_max(quad x, quad y) { return _mm256_max_pd(x, y); }
INLINE quad q_min(quad x, quad y) { return _mm256_min_pd(x, y); }
INLINE quad q_if_above(quad x, quad y, quad then, quad otherwise) {
    return _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd(x, y, _CMP_GT_OQ));
}
INLINE quad q_add_bits(quad x, quad y) { return NUMBER(_mm256_add_epi64(BITS(x), BITS(y))); }
INLINE quad q_sub_bits(quad x, quad y) { return NUMBER(_mm256_sub_epi64(BITS(x), BITS(y))); }
INLINE quad q_to_exponent(quad x) { return NUMBER(_mm256_slli_epi64(BITS(x), 52)); }
INLINE quad q_from_exponent(quad x) { return NUMBER(_mm256_srli_epi64(BITS(x), 52)); }
INLINE double q_total(quad x) {
    const __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

/* Four integers as doubles. The other instruction sets convert them one by one. */
#define HAS_INTEGER_LOADS
INLINE __m128i four_bytes(const void *p) { int32_t b; memcpy(&b, p, 4); return _mm_cvtsi32_si128(b); }
INLINE __m128i eight_bytes(const void *p) { return _mm_loadl_epi64((const __m128i *)p); }
INLINE __m128i sixteen_bytes(const void *p) { return _mm_loadu_si128((const __m128i *)p); }
INLINE quad q_load_int8(const int8_t *p) { return _mm256_cvtepi32_pd(_mm_cvtepi8_epi32(four_bytes(p))); }
INLINE quad q_load_uint8(const uint8_t *p) { return _mm256_cvtepi32_pd(_mm_cvtepu8_epi32(four_bytes(p))); }
INLINE quad q_load_int16(const int16_t *p) { return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(eight_bytes(p))); }
INLINE quad q_load_uint16(const uint16_t *p) { return _mm256_cvtepi32_pd(_mm_cvtepu16_epi32(eight_bytes(p))); }
INLINE quad q_load_int32(const int32_t *p) { return _mm256_cvtepi32_pd(sixteen_bytes(p)); }

/* AVX2 converts no wider integer. But 32 bits k, written into the lowest bits of 2^52,
 * make the double 2^52 + k; and written into those of 2^84, they make 2^84 + 2^32 k. */
#define TWO_52 4503599627370496.0
#define TWO_63 9223372036854775808.0
#define TWO_84 19342813113834066795298816.0
INLINE quad q_load_uint32(const uint32_t *p) {
    const __m256i bits = _mm256_cvtepu32_epi64(sixteen_bytes(p));
    return q_sub(_mm256_or_pd(NUMBER(bits), q_all(TWO_52)), q_all(TWO_52));
}
/* Unsigned `bits` minus `offset`, which is 0 or 2^63. Only the last sum rounds. */
INLINE quad q_from_halves(__m256i bits, double offset) {
    const quad high = _mm256_or_pd(NUMBER(_mm256_srli_epi64(bits, 32)), q_all(TWO_84));
    const quad low = NUMBER(_mm256_blend_epi32(bits, BITS(q_all(TWO_52)), 0xAA));
    return q_add(q_sub(high, q_all(TWO_84 + offset + TWO_52)), low);
}
INLINE quad q_load_uint64(const uint64_t *p) {
    return q_from_halves(_mm256_loadu_si256((const __m256i *)p), 0);
}
INLINE quad q_load_int64(const int64_t *p) { /* flipping the sign bit adds 2^63 */
    const __m256i bits = _mm256_loadu_si256((const __m256i *)p);
    return q_from_halves(_mm256_xor_si256(bits, _mm256_set1_epi64x(INT64_MIN)), TWO_63);
}

#elif (defined(__aarch64__) || defined(_M_ARM64)) && !defined(SPARSEOPT_PLAIN_C) /* --- */

#include <arm_neon.h>

#define INSTRUCTIONS "neon"
#define HAS_MANY_REGISTERS 1
#define BITS vreinterpretq_u64_f64
#define NUMBER vreinterpretq_f64_u64
#define BY_HALVES(value) { quad q; { const int k = 0; q.at[k] = value; } \
                                   { const int k = 1; q.at[k] = value; } return q; }
typedef struct { float64x2_t at[2]; } quad;

INLINE quad q_of(double a, double b, double c, double d)
    BY_HALVES(vsetq_lane_f64(k ? d : b, vdupq_n_f64(k ? c : a), 1))
INLINE quad q_all(double a) BY_HALVES(vdupq_n_f64(a))
INLINE quad q_load(const double *p) BY_HALVES(vld1q_f64(p + 2 * k))
INLINE quad q_load_float32(const float *p) BY_HALVES(vcvt_f64_f32(vld1_f32(p + 2 * k)))
INLINE void q_store(double *p, quad x) { vst1q_f64(p, x.at[0]); vst1q_f64(p + 2, x.at[1]); }
INLINE quad q_add(quad x, quad y) BY_HALVES(vaddq_f64(x.at[k], y.at[k]))
INLINE quad q_sub(quad x, quad y) BY_HALVES(vsubq_f64(x.at[k], y.at[k]))
INLINE quad q_mul(quad x, quad y) BY_HALVES(vmulq_f64(x.at[k], y.at[k]))
INLINE quad q_div(quad x, quad y) BY_HALVES(vdivq_f64(x.at[k], y.at[k]))
INLINE quad q_mul_add(quad x, quad y, quad z) BY_HALVES(vfmaq_f64(z.at[k], x.at[k], y.at[k]))
INLINE quad q_if_above(quad x, quad y, quad then, quad otherwise)
    BY_HALVES(vbslq_f64(vcgtq_f64(x.at[k], y.at[k]), then.at[k], otherwise.at[k]))
INLINE quad q_max(quad x, quad y) { return q_if_above(x, y, x, y); }
INLINE quad q_min(quad x, quad y) { return q_if_above(y, x, x, y); }
INLINE quad q_add_bits(quad x, quad y) BY_HALVES(NUMBER(vaddq_u64(BITS(x.at[k]), BITS(y.at[k]))))
INLINE quad q_sub_bits(quad x, quad y) BY_HALVES(NUMBER(vsubq_u64(BITS(x.at[k]), BITS(y.at[k]))))
INLINE quad q_to_exponent(quad x) BY_HALVES(NUMBER(vshlq_n_u64(BITS(x.at[k]), 52)))
INLINE quad q_from_exponent(quad x) BY_HALVES(NUMBER(vshrq_n_u64(BITS(x.at[k]), 52)))
INLINE double q_total(quad x) { return vaddvq_f64(vaddq_f64(x.at[0], x.at[1])); }

#else /* Plain C, which says what each operation means ------------------------------- */

#define INSTRUCTIONS "plain"
#define HAS_MANY_REGISTERS 0

/* GCC and Clang keep a running sum's lanes apart, at twice the time, unless its type pairs
 * them. That type compiles for any processor. */
#if defined(__GNUC__)
typedef double part __attribute__((vector_size(16)));
#define N_PARTS 2
#define AT(x) (x).parts[k / 2][k % 2]
#else
typedef double part;
#define N_PARTS 4
#define AT(x) (x).parts[k]
#endif
typedef struct { part parts[N_PARTS]; } quad;

#define LANE(i, value) { const int k = i; AT(q) = value; }
#define BY_LANES(value) \
    { quad q = {0}; LANE(0, value) LANE(1, value) LANE(2, value) LANE(3, value) return q; }
#define BY_PARTS(operator) \
    { for (int k = 0; k < N_PARTS; k++) x.parts[k] operator y.parts[k]; return x; }

INLINE uint64_t BITS(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
INLINE double NUMBER(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

INLINE quad q_of(double a, double b, double c, double d)
    BY_LANES(k == 0 ? a : k == 1 ? b : k == 2 ? c : d)
INLINE quad q_all(double a) BY_LANES(a)
INLINE quad q_load(const double *p) BY_LANES(p[k])
INLINE quad q_load_float32(const float *p) BY_LANES(p[k])
INLINE void q_store(double *p, quad x) { for (int k = 0; k < 4; k++) p[k] = AT(x); }
INLINE quad q_add(quad x, quad y) BY_PARTS(+=)
INLINE quad q_sub(quad x, quad y) BY_PARTS(-=)
INLINE quad q_mul(quad x, quad y) BY_PARTS(*=)
INLINE quad q_div(quad x, quad y) BY_PARTS(/=)
INLINE quad q_mul_add(quad x, quad y, quad z) { return q_add(q_mul(x, y), z); }
INLINE quad q_if_above(quad x, quad y, quad then, quad otherwise)
    BY_LANES(AT(x) > AT(y) ? AT(then) : AT(otherwise))
INLINE quad q_max(quad x, quad y) { return q_if_above(x, y, x, y); }
INLINE quad q_min(quad x, quad y) { return q_if_above(y, x, x, y); }
INLINE quad q_add_bits(quad x, quad y) BY_LANES(NUMBER(BITS(AT(x)) + BITS(AT(y))))
INLINE quad q_sub_bits(quad x, quad y) BY_LANES(NUMBER(BITS(AT(x)) - BITS(AT(y))))
INLINE quad q_to_exponent(quad x) BY_LANES(NUMBER(BITS(AT(x)) << 52))
INLINE quad q_from_exponent(quad x) BY_LANES(NUMBER(BITS(AT(x)) >> 52))
INLINE double q_total(quad x) {
    double lanes[4];
    q_store(lanes, x);
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

#endif /* ---------------------------------------------------------------------------- */

/* Hardware prefetching stops at each page, so long reads ask for the next one early. */
#if defined(__GNUC__)
#define FETCH(p) __builtin_prefetch(p)
#elif defined(SPARSEOPT_IN_AVX2)
#define FETCH(p) _mm_prefetch((const char *)(p), _MM_HINT_T0)
#else
#define FETCH(p) ((void)0)
#endif

#define ZEROS q_all(0)

/* The first `count` entries, from one to four, and then zeros. */
INLINE quad q_load_some(const double *p, ptrdiff_t count) {
    return count == 4 ? q_load(p) : q_of(p[0], count > 1 ? p[1] : 0, count > 2 ? p[2] : 0, 0);
}

INLINE void q_store_some(double *p, quad x, ptrdiff_t count) {
    double lanes[4];
    q_store(count == 4 ? p : lanes, x);
    if (count == 4) return;
    p[0] = lanes[0];
    if (count > 1) p[1] = lanes[1];
    if (count > 2) p[2] = lanes[2];
}

/* Runs a body for i = first, first + 4, ... below n. Within it, LOAD and STORE reach the
 * four entries from i on, or as many as are left. */
#define EACH_QUAD_FROM(first, n, ...) do {                                 \
    ptrdiff_t i = (first);                                                 \
    for (; i + 4 <= (n); i += 4) { const ptrdiff_t left = 4; __VA_ARGS__; } \
    if (i < (n)) { const ptrdiff_t left = ((n) - i) & 3; __VA_ARGS__; }    \
} while (0)
#define EACH_QUAD(n, ...) EACH_QUAD_FROM(0, n, __VA_ARGS__)
#define LOAD(p) q_load_some((p) + i, left)
#define STORE(p, x) q_store_some((p) + i, x, left)
#define FOUR(STEP) STEP(0); STEP(1); STEP(2); STEP(3)
