/* Loops over z = x - shift, for a design whose entries are of type T. The shift comes
 * off before any product, and float32 is summed in float64.
 *
 * A "dot" is the sum of r z, and the "moments" are the sums of r z, s z and s z z. Column
 * loops reduce four contiguous columns side by side, since memory serves several streams
 * faster than one, and fetch from four places `ahead`. Row loops add four contiguous
 * rows, `ld` entries apart, to the running sums of n columns.
 *
 * In a column loop, a NULL `s` stands for ones. A NULL `shift` stands for zeros, and
 * then the sum of s z is not wanted. Each case is compiled apart.
 */

#define SHIFTED(c) \
    (is_shifted ? q_sub(TYPED(LOAD)(x[c]), q_all(shift[c])) : TYPED(LOAD)(x[c]))
#define FETCH_AHEAD(c) FETCH((const char *)((size_t)ahead[c] + done * sizeof(T)))
#define DOWN_COLUMNS(STEP) do {                                                \
    ptrdiff_t done = 0;                                                        \
    for (; done + 8 <= n; done += 8) {                                         \
        const ptrdiff_t left = 4;                                              \
        ptrdiff_t i = done;                                                    \
        FOUR(FETCH_AHEAD); FOUR(STEP); i += 4; FOUR(STEP);                     \
    }                                                                          \
    EACH_QUAD_FROM(done, n, FOUR(STEP));                                       \
} while (0)

static void TYPED(column_dots)(ptrdiff_t n, const T **x, const T **ahead,
                               const double *shift, const double *r, double *out) {
    quad dots[4] = {ZEROS, ZEROS, ZEROS, ZEROS};
#define ADD_DOT(c) dots[c] = q_mul_add(SHIFTED(c), LOAD(r), dots[c])
    if (shift) { const int is_shifted = 1; DOWN_COLUMNS(ADD_DOT); }
    else { const int is_shifted = 0; DOWN_COLUMNS(ADD_DOT); }
#define KEEP_DOT(c) out[c] = q_total(dots[c])
    FOUR(KEEP_DOT);
}

static void TYPED(column_moments)(ptrdiff_t n, const T **x, const T **ahead,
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

#define SHIFTED_ROW(c) q_sub(TYPED(LOAD)(x + c * ld), LOAD(shift))

static void TYPED(row_dots)(ptrdiff_t n, const T *x, ptrdiff_t ld, const double *shift,
                            const double *r, double *dots) {
    const quad rs[4] = {q_all(r[0]), q_all(r[1]), q_all(r[2]), q_all(r[3])};
#define ADD_ROW_DOT(c) total = q_mul_add(rs[c], SHIFTED_ROW(c), total)
    EACH_QUAD(n, quad total = LOAD(dots); FOUR(ADD_ROW_DOT); STORE(dots, total));
}

static void TYPED(row_moments)(ptrdiff_t n, const T *x, ptrdiff_t ld, const double *shift,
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

/* out = s z */
static void TYPED(centre)(ptrdiff_t n, const T *x, double shift, const double *s,
                          double *out) {
    EACH_QUAD(n, STORE(out, q_mul(LOAD(s), q_sub(TYPED(LOAD)(x), q_all(shift)))));
}
