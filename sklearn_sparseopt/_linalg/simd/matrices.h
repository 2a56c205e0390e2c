/* Loops over small matrices that are stored by rows, `ld` entries apart. */

/* The triangular solves with an upper factor R. Each takes four rows at a time, and
 * multiplies by reciprocals, so that rows wait less on each other. */
static void solve_transposed(ptrdiff_t n, const double *R, ptrdiff_t ld, double *v) {
    for (ptrdiff_t first = 0; first < n; first += 4) {
        const double *x = R + first * ld;
        if (first + 4 > n) {
            for (ptrdiff_t i = first; i < n; i++) {
                const double value = v[i] *= 1 / R[i * ld + i];
                for (ptrdiff_t j = i + 1; j < n; j++) v[j] -= value * R[i * ld + j];
            }
            return;
        }
        const double *rows[4] = {x, x + ld, x + 2 * ld, x + 3 * ld};
        const double *d0 = rows[0] + first, *d1 = rows[1] + first, *d2 = rows[2] + first;
        double *own = v + first;
        const double a = own[0] * (1 / d0[0]);
        const double b = (own[1] - a * d0[1]) * (1 / d1[1]);
        const double c = (own[2] - a * d0[2] - b * d1[2]) * (1 / d2[2]);
        const double d = (own[3] - a * d0[3] - b * d1[3] - c * d2[3]) * (1 / rows[3][first + 3]);
        const double weights[4] = {-a, -b, -c, -d};
        q_store(own, q_of(a, b, c, d));
        add_four(first + 4, n, weights, rows, v);
    }
}

static void solve(ptrdiff_t n, const double *R, ptrdiff_t ld, double *v) {
    ptrdiff_t stop = n;
    for (; stop >= 4; stop -= 4) {
        const double *x = R + (stop - 4) * ld;
        quad sums[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
#define ADD_KNOWN(c) sums[c] = q_mul_add(q_load(v + j), q_load(x + c * ld + j), sums[c])
        for (ptrdiff_t j = n - 4; j >= stop; j -= 4) { FOUR(ADD_KNOWN); } /* newest last */
        const double *d0 = x + stop - 4, *d1 = d0 + ld, *d2 = d1 + ld, *d3 = d2 + ld;
        double *own = v + stop - 4;
        const double d = (own[3] - q_total(sums[3])) * (1 / d3[3]);
        const double c = (own[2] - q_total(sums[2]) - d * d2[3]) * (1 / d2[2]);
        const double b = (own[1] - q_total(sums[1]) - d * d1[3] - c * d1[2]) * (1 / d1[1]);
        const double a =
            (own[0] - q_total(sums[0]) - d * d0[3] - c * d0[2] - b * d0[1]) * (1 / d0[0]);
        q_store(own, q_of(a, b, c, d));
    }
    for (ptrdiff_t i = stop - 1; i >= 0; i--)
        v[i] = (v[i] - dot(n - i - 1, R + i * ld + i + 1, v + i + 1)) * (1 / R[i * ld + i]);
}

/* out = the sum of weights[k] * (row rows[k]), or of weights[k] * (row k) if there is no
 * list. The sums stay in registers. */
static void combine(ptrdiff_t count, const double *weights, const double *base,
                    const ptrdiff_t *rows, ptrdiff_t ld, ptrdiff_t n, double *out) {
    ptrdiff_t j = 0;
#define ROW(k) (base + ld * (rows ? rows[k] : k))
#define ADD_WEIGHTED(c) sums[c] = q_mul_add(q_all(weights[k]), q_load(x + 4 * c), sums[c])
#define KEEP_SUM(c) q_store(out + j + 4 * c, sums[c])
    for (; j + 16 <= n; j += 16) {
        quad sums[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
        for (ptrdiff_t k = 0; k < count; k++) {
            const double *x = ROW(k) + j;
            FOUR(ADD_WEIGHTED);
        }
        FOUR(KEEP_SUM);
    }
    EACH_QUAD_FROM(j, n,
        quad sum = ZEROS;
        for (ptrdiff_t k = 0; k < count; k++)
            sum = q_mul_add(q_all(weights[k]), LOAD(ROW(k)), sum);
        STORE(out, sum));
}

/* matrix += a v v'. Both are padded with zeros to a multiple of eight columns. */
static void add_outer(ptrdiff_t n, double a, const double *v, double *matrix, ptrdiff_t ld) {
    for (ptrdiff_t j = 0; j < n; j += 8) {
        const quad near = q_mul(q_all(a), q_load(v + j));
        const quad far = q_mul(q_all(a), q_load(v + j + 4));
        for (ptrdiff_t i = 0; i < n; i++) {
            const quad own = q_all(v[i]);
            double *row = matrix + i * ld + j;
            q_store(row, q_mul_add(own, near, q_load(row)));
            q_store(row + 4, q_mul_add(own, far, q_load(row + 4)));
        }
    }
}

/* out = the sum of weights[k] * (row rows[k]) of a matrix that is eight columns wide. */
static void pick(ptrdiff_t count, const double *weights, const int32_t *rows,
                 const double *matrix, double *out) {
    quad near[2] = {ZEROS, ZEROS}, far[2] = {ZEROS, ZEROS};
    ptrdiff_t k = 0;
#define ADD_PICKED(c) do {                                                     \
    const double *x = matrix + 8 * (ptrdiff_t)rows[k + c];                     \
    near[c] = q_mul_add(q_all(weights[k + c]), q_load(x), near[c]);            \
    far[c] = q_mul_add(q_all(weights[k + c]), q_load(x + 4), far[c]);          \
} while (0)
    for (; k + 2 <= count; k += 2) { ADD_PICKED(0); ADD_PICKED(1); }
    if (k < count) ADD_PICKED(0);
    q_store(out, q_add(near[0], near[1]));
    q_store(out + 4, q_add(far[0], far[1]));
}
