/* The two loops of the sparse box projection. */

INLINE quad q_clip(quad x, quad lower, quad upper) { return q_min(upper, q_max(lower, x)); }

/* What keeping each entry gains, which is infinite where its interval lacks zero.
 * Returns the number of those. */
static ptrdiff_t box_gains(ptrdiff_t n, const double *x, const double *lower,
                           const double *upper, double scale, double *out) {
    quad count = ZEROS;
    EACH_QUAD(n,
        const quad y = q_mul(q_all(scale), q_clip(LOAD(x), LOAD(lower), LOAD(upper)));
        const quad twice = q_mul(q_all(2), q_mul(q_all(scale), LOAD(x)));
        const quad gain = q_max(q_mul(y, q_sub(twice, y)), q_all(-INFINITY));
        /* A NaN bound becomes 1 or -1 here, so that it is counted too. */
        const quad one = q_all(1);
        const quad is_raised = q_if_above(q_min(LOAD(lower), one), ZEROS, one, ZEROS);
        const quad is_forced = q_if_above(ZEROS, q_max(LOAD(upper), q_all(-1)), one, is_raised);
        STORE(out, q_if_above(is_forced, ZEROS, q_all(INFINITY), gain));
        count = q_add(count, is_forced));
    return (ptrdiff_t)q_total(count);
}

/* Keeps the entries that gain more than `least`. Says if any may gain just as much. */
static int box_keep(ptrdiff_t n, const double *x, const double *lower, const double *upper,
                    const double *gains, double least, double *out) {
    const quad bar = q_all(least);
    quad ties = ZEROS;
    EACH_QUAD(n,
        const quad clipped = q_clip(LOAD(x), LOAD(lower), LOAD(upper));
        const quad is_not_below = q_if_above(bar, LOAD(gains), ZEROS, q_all(1));
        /* Adding zero removes the sign of a negative zero. */
        STORE(out, q_if_above(LOAD(gains), bar, q_add(clipped, ZEROS), ZEROS));
        ties = q_add(ties, q_if_above(LOAD(gains), bar, ZEROS, is_not_below)));
    return q_total(ties) > 0;
}
