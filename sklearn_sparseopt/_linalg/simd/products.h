/* The products of a few columns with a few vectors.
 *
 * BLAS copies its operands into a layout of its own first, which for so few takes about
 * as long as the arithmetic. These loops read the columns where they lie.
 */

/* sums[12 j + k] = the sum of x[j][i] * vectors[12 i + k], for four columns j.
 * The four columns `ahead` are fetched. */
static void dozen_dots(ptrdiff_t n, const double **x, const double **ahead,
                       const double *vectors, double *sums) {
    const double *columns[4] = {x[0], x[1], x[2], x[3]};
    quad a[4] = {ZEROS, ZEROS, ZEROS, ZEROS}, b[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
    quad d[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
#define FETCH_COLUMN(c) FETCH(ahead[c] + first)
#define ADD_DOZEN(c) do {                                                      \
    const quad entry = q_all(columns[c][i]);                                   \
    a[c] = q_mul_add(entry, q_load(vectors + 12 * i), a[c]);                   \
    b[c] = q_mul_add(entry, q_load(vectors + 12 * i + 4), b[c]);               \
    d[c] = q_mul_add(entry, q_load(vectors + 12 * i + 8), d[c]);               \
} while (0)
    for (ptrdiff_t first = 0; first < n; first += 8) {
        const ptrdiff_t stop = first + 8 < n ? first + 8 : n;
        FOUR(FETCH_COLUMN);
        for (ptrdiff_t i = first; i < stop; i++) { FOUR(ADD_DOZEN); }
    }
#define KEEP_DOZEN(c) \
    q_store(sums + 12 * c, a[c]), q_store(sums + 12 * c + 4, b[c]), q_store(sums + 12 * c + 8, d[c])
    FOUR(KEEP_DOZEN);
}

/* sums[4 k + j] = the product of x[j] with y[k], for four columns j and three k. */
static void cross_dots(ptrdiff_t n, const double **x, const double **y, double *sums) {
    const double *columns[4] = {x[0], x[1], x[2], x[3]}, *u = y[0], *v = y[1], *w = y[2];
    quad a[4] = {ZEROS, ZEROS, ZEROS, ZEROS}, b[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
    quad d[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
#define ADD_CROSS(c) do {                                                      \
    const quad entries = LOAD(columns[c]);                                     \
    a[c] = q_mul_add(entries, LOAD(u), a[c]);                                  \
    b[c] = q_mul_add(entries, LOAD(v), b[c]);                                  \
    d[c] = q_mul_add(entries, LOAD(w), d[c]);                                  \
} while (0)
    EACH_QUAD(n, FOUR(ADD_CROSS));
#define KEEP_CROSS(c) \
    sums[c] = q_total(a[c]), sums[4 + c] = q_total(b[c]), sums[8 + c] = q_total(d[c])
    FOUR(KEEP_CROSS);
}
