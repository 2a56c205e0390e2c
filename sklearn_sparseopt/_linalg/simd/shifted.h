/* Loops over z = x - shift, for a design whose entries are of one TYPE. This file is
 * included once for each type. An entry becomes a double, and the shift comes off,
 * before any product.
 *
 * A "dot" is the sum of r z, and the "moments" are the sums of r z, s z and s z z. Column
 * loops reduce four contiguous columns side by side, since memory serves several streams
 * faster than one, and fetch from four places `ahead`. Row loops add four contiguous
 * rows, `ld` entries apart, to the running sums of n columns.
 *
 * In a column loop, a NULL `s` stands for ones. A NULL `shift` stands for zeros, and
 * then the sum of s z is not wanted. Each case is compiled apart.
 */

#define T TYPED(stored)
#define VALUE TYPED(value)

INLINE quad TYPED(q_load_some)(const T *p, ptrdiff_t count) {
    if (count == 4) return TYPED(q_load)(p);
    return q_of(VALUE(p[0]), count > 1 ? VALUE(p[1]) : 0, count > 2 ? VALUE(p[2]) : 0, 0);
}
#define LOAD_ENTRIES(p) TYPED(q_load_some)((const T *)(p) + i, left)

static double TYPED(entry)(const void *x) { return VALUE(*(const T *)x); }

#define SHIFTED(c) (is_shifted ? q_sub(LOAD_ENTRIES(x[c]), q_all(shift[c])) : LOAD_ENTRIES(x[c]))
#define FETCH_AHEAD(c) FETCH((const char *)((size_t)ahead[c] + done * sizeof(T)))
/* Narrow entries take several steps to a cache line of 64 bytes, and fetch it once. */
#define STARTS_LINE(i) (sizeof(T) >= 4 || (i) * sizeof(T) % 64 == 0)
#define DOWN_COLUMNS(STEP) do {                                                \
    ptrdiff_t done = 0;                                                        \
    for (; done + 8 <= n; done += 8) {                                         \
        const ptrdiff_t left = 4;                                              \
        ptrdiff_t i = done;                                                    \
        if (STARTS_LINE(done)) { FOUR(FETCH_AHEAD); }                          \
        FOUR(STEP); i += 4; FOUR(STEP);                                        \
    }                                                                          \
    EACH_QUAD_FROM(done, n, FOUR(STEP));                                       \
} while (0)

static void TYPED(column_dots)(ptrdiff_t n, const void **x, const void **ahead,
                               const double *shift, const double *r, double *out) {
    quad dots[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
#define ADD_DOT(c) dots[c] = q_mul_add(SHIFTED(c), LOAD(r), dots[c])
    if (shift) { const int is_shifted = 1; DOWN_COLUMNS(ADD_DOT); }
    else { const int is_shifted = 0; DOWN_COLUMNS(ADD_DOT); }
#define KEEP_DOT(c) out[c] = q_total(dots[c])
    FOUR(KEEP_DOT);
}

static void TYPED(column_moments)(ptrdiff_t n, const void **x, const void **ahead,
                                  const double *shift, const double *r, const double *s,
                                  double *out) {
    quad dots[4] = {ZEROS, ZEROS, ZEROS, ZEROS}, sums[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
    quad squares[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
    static const double ones[4] = {1, 1, 1, 1}; /* lanes past the end hold -shift */
#define ADD_MOMENTS(c) do {                                                    \
    const quad z = SHIFTED(c);                                                 \
    const quad weighted = is_weighted ? q_mul(z, LOAD(s))                      \
                        : left == 4 ? z : q_mul(z, q_load_some(ones, left));   \
    dots[c] = q_mul_add(z, LOAD(r), dots[c]);                                  \
    if (is_shifted) sums[c] = q_add(weighted, sums[c]);                        \
    squares[c] = q_mul_add(z, weighted, squares[c]);                           \
} while (0)
#define MOMENTS_IF(condition, shifts, weighs) if (condition) {                 \
    const int is_shifted = shifts, is_weighted = weighs;                       \
    DOWN_COLUMNS(ADD_MOMENTS);                                                 \
}
    MOMENTS_IF(shift && s, 1, 1)
    MOMENTS_IF(shift && !s, 1, 0)
    MOMENTS_IF(!shift && s, 0, 1)
    MOMENTS_IF(!shift && !s, 0, 0)
#define KEEP_MOMENTS(c) out[4 + c] = q_total(sums[c]), out[8 + c] = q_total(squares[c])
    FOUR(KEEP_DOT);
    FOUR(KEEP_MOMENTS);
}

/* Writes z of four columns to `out`, one after the other. */
static void TYPED(centre_columns)(ptrdiff_t n, const void **columns, const void **ahead,
                                  const double *shifts, double *out) {
    /* Copies that the stores cannot alias stay in registers. */
    const void *x[4] = {columns[0], columns[1], columns[2], columns[3]};
    const double shift[4] = {shifts[0], shifts[1], shifts[2], shifts[3]};
    const int is_shifted = 1;
#define KEEP_SHIFTED(c) STORE(out + c * n, SHIFTED(c))
    DOWN_COLUMNS(KEEP_SHIFTED);
}

#define SHIFTED_ROW(c) q_sub(LOAD_ENTRIES((const T *)x + c * ld), LOAD(shift))

static void TYPED(row_dots)(ptrdiff_t n, const void *x, ptrdiff_t ld, const double *shift,
                            const double *r, double *dots) {
    const quad rs[4] = {q_all(r[0]), q_all(r[1]), q_all(r[2]), q_all(r[3])};
#define ADD_ROW_DOT(c) total = q_mul_add(rs[c], SHIFTED_ROW(c), total)
    EACH_QUAD(n, quad total = LOAD(dots); FOUR(ADD_ROW_DOT); STORE(dots, total));
}

static void TYPED(row_moments)(ptrdiff_t n, const void *x, ptrdiff_t ld, const double *shift,
                               const double *r, const double *s, double *dots,
                               double *sums, double *squares) {
    const quad rs[4] = {q_all(r[0]), q_all(r[1]), q_all(r[2]), q_all(r[3])};
    const quad ss[4] = {q_all(s[0]), q_all(s[1]), q_all(s[2]), q_all(s[3])};
#define ADD_ROW_MOMENTS(c) do {                                                \
    const quad z = SHIFTED_ROW(c), weighted = q_mul(ss[c], z);                 \
    total = q_mul_add(rs[c], z, total);                                        \
    sum = q_add(weighted, sum);                                                \
    square = q_mul_add(weighted, z, square);                                   \
} while (0)
    EACH_QUAD(n,
        quad total = LOAD(dots);
        quad sum = LOAD(sums);
        quad square = LOAD(squares);
        FOUR(ADD_ROW_MOMENTS);
        STORE(dots, total); STORE(sums, sum); STORE(squares, square));
}

/* Adds `height` rows to the dots of n columns with a dozen vectors. Row k meets the
 * entries r[12 k + t], and vector t has its sums from dots[t * step] on. */
static void TYPED(row_dozens)(ptrdiff_t n, const void *x, ptrdiff_t ld, ptrdiff_t height,
                              const double *shift, const double *r, double *dots,
                              ptrdiff_t step) {
#define DOZEN(STEP) \
    FOUR(STEP); STEP(4); STEP(5); STEP(6); STEP(7); STEP(8); STEP(9); STEP(10); STEP(11)
#define GET_SUM(t) sums[t] = LOAD(dots + t * step)
#define ADD_TO_SUM(t) sums[t] = q_mul_add(z, q_all(r[12 * k + t]), sums[t])
#define PUT_SUM(t) STORE(dots + t * step, sums[t])
    EACH_QUAD(n,
        quad sums[12];
        DOZEN(GET_SUM);
        for (ptrdiff_t k = 0; k < height; k++) {
            const quad z = SHIFTED_ROW(k);
            FETCH((const char *)((size_t)x + (k * ld + i) * sizeof(T) + 128));
            DOZEN(ADD_TO_SUM);
        }
        DOZEN(PUT_SUM));
}

/* out = s z, for a column whose entries are `step` apart: for n listed `rows`, or for the
 * first n. A NULL `s` stands for ones, and then there is no list. */
static void TYPED(centre_column)(ptrdiff_t n, const void *column, ptrdiff_t step,
                                 const ptrdiff_t *rows, double shift, const double *s,
                                 double *out) {
    const T *x = column;
    if (!s)
        for (ptrdiff_t i = 0; i < n; i++) out[i] = VALUE(x[i * step]) - shift;
    else if (!rows && step == 1)
        EACH_QUAD(n, STORE(out, q_mul(LOAD(s), q_sub(LOAD_ENTRIES(x), q_all(shift)))));
    else
        for (ptrdiff_t i = 0; i < n; i++)
            out[i] = s[i] * (VALUE(x[(rows ? rows[i] : i) * step]) - shift);
}

/* out += a s z, for a contiguous column: for n listed `rows`, or for the first n. */
static void TYPED(add_column)(ptrdiff_t n, const void *column, const ptrdiff_t *rows,
                              double shift, double a, const double *s, double *out) {
    const T *x = column;
    if (rows)
        for (ptrdiff_t i = 0; i < n; i++) out[i] += a * s[i] * (VALUE(x[rows[i]]) - shift);
    else
        EACH_QUAD(n,
            const quad z = q_sub(LOAD_ENTRIES(x), q_all(shift));
            STORE(out, q_mul_add(q_mul(q_all(a), LOAD(s)), z, LOAD(out))));
}

/* The last three read n listed `columns` of a contiguous row. shift[k] is that of the
 * k-th in the list. */
#define LISTED(k) (VALUE(((const T *)x)[columns[k]]) - shift[k])

/* out = a z. Without a list, it reads the first n columns. */
static void TYPED(centre_row)(ptrdiff_t n, const void *x, const ptrdiff_t *columns,
                              const double *shift, double a, double *out) {
    if (columns)
        for (ptrdiff_t k = 0; k < n; k++) out[k] = a * LISTED(k);
    else
        EACH_QUAD(n, STORE(out, q_mul(q_all(a), q_sub(LOAD_ENTRIES(x), LOAD(shift)))));
}

/* out += a z */
static void TYPED(add_row)(ptrdiff_t n, const void *x, const ptrdiff_t *columns,
                           const double *shift, double a, double *out) {
    for (ptrdiff_t k = 0; k < n; k++) out[k] += a * LISTED(k);
}

/* The sum of a z. */
static double TYPED(row_product)(ptrdiff_t n, const void *x, const ptrdiff_t *columns,
                                 const double *shift, const double *a) {
    double total = 0;
    for (ptrdiff_t k = 0; k < n; k++) total += a[k] * LISTED(k);
    return total;
}

#undef T
#undef TYPE
