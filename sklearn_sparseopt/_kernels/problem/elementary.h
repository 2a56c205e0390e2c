/* exp and log over an array, to within two units in the last place.
 *
 * The C library's take one number at a time, which makes them most of a logistic fit on
 * sparse data, and NumPy's need the GIL.
 */
#ifndef SPARSEOPT_ELEMENTARY_H
#define SPARSEOPT_ELEMENTARY_H

#include <string.h>

#include "simd.h"

/* log(2) in two parts, of which the first has exact products with small integers. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to an integer, and leaves that in the low bits. */
#define ROUNDER 0x1.8p52

static inline uint64_t so_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
static inline double so_number(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* For x <= 700. It is 2**k exp(r) with |r| <= log(2) / 2, by Taylor's series in r. */
LOOP void so_exp(ptrdiff_t n, double *x) {
    for (ptrdiff_t i = 0; i < n; i++) x[i] = x[i] < -700 ? -700 : x[i];
    for (ptrdiff_t i = 0; i < n; i++) {
        const double shifted = x[i] * 0x1.71547652b82fep0 + ROUNDER, k = shifted - ROUNDER;
        const double r = (x[i] - k * LN2_HIGH) - k * LN2_LOW, q = r * r;
        const double even = 1. / 2 + q * (1. / 24 + q * (1. / 720 + q * (1. / 40320
                          + q * (1. / 3628800 + q * (1. / 479001600)))));
        const double odd = 1. / 6 + q * (1. / 120 + q * (1. / 5040 + q * (1. / 362880
                         + q * (1. / 39916800 + q * (1. / 6227020800)))));
        x[i] = (1 + (r + q * (even + r * odd))) * so_number((so_bits(shifted) + 1023) << 52);
    }
}

/* With x = 2**k m and m within a factor sqrt(2) of one, log(m) is 2 atanh(s) for
 * s = (m - 1) / (m + 1). Entries below 1e-300 count as that. */
LOOP void so_log(ptrdiff_t n, const double *x, double *out) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] = x[i] < 1e-300 ? 1e-300 : x[i];
    for (ptrdiff_t i = 0; i < n; i++) {
        const uint64_t bits = so_bits(out[i]), one = so_bits(1);
        const uint64_t exponent = (bits + (one - so_bits(0x1.6a09e667f3bcdp-1))) >> 52;
        const double k = so_number(so_bits(ROUNDER) + exponent) - (ROUNDER + 1023);
        const double f = so_number(bits + one - (exponent << 52)) - 1;
        const double s = f / (f + 2), q = s * s, u = q * q;
        const double series =
            q * (2. / 3 + u * (2. / 7 + u * (2. / 11 + u * (2. / 15 + u * (2. / 19)))))
            + u * (2. / 5 + u * (2. / 9 + u * (2. / 13 + u * (2. / 17 + u * (2. / 21)))));
        out[i] = k * LN2_HIGH + (f - (s * (f - series) - k * LN2_LOW));
    }
}

#endif
