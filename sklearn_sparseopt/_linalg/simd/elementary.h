/* exp and log over an array, to within two units in the last place.
 *
 * The C library's take one number at a time, which makes them most of a logistic fit on
 * sparse data, and NumPy's need the GIL.
 */

/* log(2) in two parts, of which the first has exact products with small integers. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding this rounds to an integer, and leaves that in the low bits. */
#define ROUNDER 0x1.8p52

/* a + x (b + x (c + x (d + x e))) */
INLINE quad horner(quad x, double a, double b, double c, double d, quad e) {
    const quad high = q_mul_add(x, q_mul_add(x, e, q_all(d)), q_all(c));
    return q_mul_add(x, q_mul_add(x, high, q_all(b)), q_all(a));
}

/* exp(x) is 2**k exp(r) with |r| <= log(2) / 2, by Taylor's series in r. */
INLINE quad q_exp(quad x) {
    const quad shifted = q_mul_add(x, q_all(0x1.71547652b82fep0), q_all(ROUNDER + 1023));
    const quad k = q_sub(shifted, q_all(ROUNDER + 1023));
    const quad r = q_mul_add(k, q_all(-LN2_LOW), q_mul_add(k, q_all(-LN2_HIGH), x));
    const quad q = q_mul(r, r);
    const quad even = horner(q, 1. / 2, 1. / 24, 1. / 720, 1. / 40320,
                             q_mul_add(q, q_all(1. / 479001600), q_all(1. / 3628800)));
    const quad odd = horner(q, 1. / 6, 1. / 120, 1. / 5040, 1. / 362880,
                            q_mul_add(q, q_all(1. / 6227020800), q_all(1. / 39916800)));
    const quad series = q_mul_add(q, q_mul_add(r, odd, even), r);
    return q_mul(q_add(q_all(1), series), q_to_exponent(shifted));
}

/* With x = 2**k m and m within a factor sqrt(2) of one, log(m) is 2 atanh(s) for
 * s = (m - 1) / (m + 1). */
INLINE quad q_log(quad x) {
    const quad one = q_all(1), raised = q_add_bits(x, one);
    const quad exponent = q_from_exponent(q_sub_bits(raised, q_all(0x1.6a09e667f3bcdp-1)));
    const quad k = q_sub(q_add_bits(q_all(ROUNDER), exponent), q_all(ROUNDER + 1023));
    const quad f = q_sub(q_sub_bits(raised, q_to_exponent(exponent)), one);
    const quad s = q_div(f, q_add(f, q_all(2))), q = q_mul(s, s), u = q_mul(q, q);
    const quad odd = horner(u, 2. / 3, 2. / 7, 2. / 11, 2. / 15, q_all(2. / 19));
    const quad even = horner(u, 2. / 5, 2. / 9, 2. / 13, 2. / 17, q_all(2. / 21));
    const quad series = q_mul_add(q, odd, q_mul(u, even));
    const quad rest = q_mul_add(s, q_sub(f, series), q_mul(k, q_all(-LN2_LOW)));
    return q_mul_add(k, q_all(LN2_HIGH), q_sub(f, rest));
}

/* For x <= 700. Entries below -700 count as that. */
static void exponentials(ptrdiff_t n, double *x) {
    EACH_QUAD(n, STORE(x, q_exp(q_max(q_all(-700), LOAD(x)))));
}

/* Entries below 1e-300 count as that. */
static void logarithms(ptrdiff_t n, const double *x, double *out) {
    EACH_QUAD(n, STORE(out, q_log(q_max(q_all(1e-300), LOAD(x)))));
}
