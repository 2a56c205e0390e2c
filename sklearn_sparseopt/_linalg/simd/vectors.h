/* Loops over vectors. They stand in for level-1 BLAS, which may start threads and is
 * slow to call on a few dozen entries. An output may be one of the inputs. */

/* Four running sums, so that no addition waits for the one before. */
#define SUM_OF(TERM) do {                                                      \
    quad a = ZEROS, b = ZEROS, c = ZEROS, d = ZEROS;                           \
    ptrdiff_t done = 0;                                                        \
    for (; done + 16 <= n; done += 16) {                                       \
        const ptrdiff_t left = 4;                                              \
        ptrdiff_t i = done;                                                    \
        TERM(a); i += 4; TERM(b); i += 4; TERM(c); i += 4; TERM(d);            \
    }                                                                          \
    EACH_QUAD_FROM(done, n, TERM(a));                                          \
    return q_total(q_add(q_add(a, c), q_add(b, d)));                           \
} while (0)

static double dot(ptrdiff_t n, const double *x, const double *y) {
#define ADD_PRODUCT(sum) sum = q_mul_add(LOAD(x), LOAD(y), sum)
    SUM_OF(ADD_PRODUCT);
}

/* The squared length of x - factor y. */
static double distance(ptrdiff_t n, const double *x, double factor, const double *y) {
    quad gap;
#define ADD_SQUARE(sum) \
    gap = q_mul_add(q_all(-factor), LOAD(y), LOAD(x)), sum = q_mul_add(gap, gap, sum)
    SUM_OF(ADD_SQUARE);
}

/* Huber's loss of y - eta. The clipped residuals go to `slopes`. */
static double huber(ptrdiff_t n, const double *y, const double *eta, const double *lower,
                    const double *upper, double *slopes) {
    quad r, slope;
#define ADD_LOSS(sum)                                                          \
    r = q_sub(LOAD(y), LOAD(eta));                                             \
    slope = q_max(LOAD(lower), q_min(LOAD(upper), r));                         \
    STORE(slopes, slope);                                                      \
    sum = q_mul_add(slope, q_mul_add(slope, q_all(-0.5), r), sum)
    SUM_OF(ADD_LOSS);
}

static void axpy(ptrdiff_t n, double a, const double *x, double *y) {
    EACH_QUAD(n, STORE(y, q_mul_add(q_all(a), LOAD(x), LOAD(y))));
}

/* y += a[0] x[0] + ... + a[3] x[3], from `first` on. It reads and writes y once. */
INLINE void add_four(ptrdiff_t first, ptrdiff_t n, const double *a, const double **x,
                     double *y) {
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    const quad a0 = q_all(a[0]), a1 = q_all(a[1]), a2 = q_all(a[2]), a3 = q_all(a[3]);
    EACH_QUAD_FROM(first, n,
        const quad near = q_mul_add(a0, LOAD(x0), q_mul(a1, LOAD(x1)));
        const quad far = q_mul_add(a2, LOAD(x2), q_mul(a3, LOAD(x3)));
        STORE(y, q_add(LOAD(y), q_add(near, far))));
}

static void axpy4(ptrdiff_t n, const double *a, const double **x, double *y) {
    add_four(0, n, a, x, y);
}

/* y += weights * (a x), entry by entry. */
static void weighted_axpy(ptrdiff_t n, double a, const double *x, const double *weights,
                          double *y) {
    EACH_QUAD(n, STORE(y, q_mul_add(q_mul(q_all(a), LOAD(x)), LOAD(weights), LOAD(y))));
}

/* y += weights * (a[0] x[0] + ... + a[3] x[3]), entry by entry. */
static void weighted_axpy4(ptrdiff_t n, const double *a, const double **x,
                           const double *weights, double *y) {
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    const quad a0 = q_all(a[0]), a1 = q_all(a[1]), a2 = q_all(a[2]), a3 = q_all(a[3]);
    EACH_QUAD(n,
        const quad near = q_mul_add(a0, LOAD(x0), q_mul(a1, LOAD(x1)));
        const quad far = q_mul_add(a2, LOAD(x2), q_mul(a3, LOAD(x3)));
        STORE(y, q_mul_add(q_add(near, far), LOAD(weights), LOAD(y))));
}

static void rotate(ptrdiff_t n, double c, double s, double *x, double *y) {
    EACH_QUAD(n,
        const quad top = LOAD(x);
        const quad bottom = LOAD(y);
        STORE(x, q_mul_add(q_all(c), top, q_mul(q_all(s), bottom)));
        STORE(y, q_mul_add(q_all(c), bottom, q_mul(q_all(-s), top))));
}

/* y = x - y - a */
static void subtract_from(ptrdiff_t n, const double *x, double a, double *y) {
    EACH_QUAD(n, STORE(y, q_sub(q_sub(LOAD(x), LOAD(y)), q_all(a))));
}

static void shift(ptrdiff_t n, double a, double *y) {
    EACH_QUAD(n, STORE(y, q_add(LOAD(y), q_all(a))));
}

static void multiply(ptrdiff_t n, const double *x, const double *y, double *out) {
    EACH_QUAD(n, STORE(out, q_mul(LOAD(x), LOAD(y))));
}

/* low = min(low, x) and high = max(high, x), entry by entry. */
static void widen(ptrdiff_t n, const double *x, double *low, double *high) {
    EACH_QUAD(n,
        STORE(low, q_min(LOAD(x), LOAD(low)));
        STORE(high, q_max(LOAD(x), LOAD(high))));
}

/* In each of 16 lanes, the entry with the highest positive (size - level) * priority, or
 * -1. The size is max(x, -mirror * x). n is a multiple of 16. */
static void worst_of_lanes(ptrdiff_t n, const double *x, double mirror, double level,
                           const double *priority, ptrdiff_t *chosen) {
    quad highest[4] = {ZEROS, ZEROS, ZEROS, ZEROS}, here = ZEROS;
    quad start[4] = {q_all(-1), q_all(-1), q_all(-1), q_all(-1)};
    double starts[16];
#define RAISE(c) do {                                                          \
    const quad own = q_load(x + i + 4 * c);                                    \
    const quad excess = q_sub(q_max(own, q_mul(q_all(-mirror), own)), q_all(level)); \
    const quad merit = q_mul(excess, q_load(priority + i + 4 * c));            \
    start[c] = q_if_above(merit, highest[c], here, start[c]);                  \
    highest[c] = q_max(merit, highest[c]);                                     \
} while (0)
    for (ptrdiff_t i = 0; i < n; i += 16, here = q_add(here, q_all(16))) { FOUR(RAISE); }
#define KEEP_START(c) q_store(starts + 4 * c, start[c])
    FOUR(KEEP_START);
    for (int k = 0; k < 16; k++) chosen[k] = starts[k] < 0 ? -1 : (ptrdiff_t)starts[k] + k;
}
