from libc.stdint cimport int32_t


cdef extern from "simd.h" nogil:
    double dot "so_dot"(Py_ssize_t n, const double* x, const double* y)
    double distance "so_distance"(
        Py_ssize_t n, const double* x, double a, const double* y)
    void axpy "so_axpy"(Py_ssize_t n, double a, const double* x, double* y)
    void axpy4 "so_axpy4"(Py_ssize_t n, const double* a, const double** x, double* y)
    void rotate "so_rotate"(Py_ssize_t n, double c, double s, double* x, double* y)
    void solve "so_solve"(Py_ssize_t n, const double* R, Py_ssize_t ld, double* v)
    void solve_transposed "so_solve_transposed"(
        Py_ssize_t n, const double* R, Py_ssize_t ld, double* v)
    void combine "so_combine"(
        Py_ssize_t count, const double* weights, const double* base,
        const Py_ssize_t* rows, Py_ssize_t ld, Py_ssize_t n, double* out)
    void add_outer "so_add_outer"(
        Py_ssize_t n, double a, const double* v, double* matrix, Py_ssize_t ld)
    void subtract_from "so_subtract_from"(
        Py_ssize_t n, const double* x, double shift, double* y)
    void shift "so_shift"(Py_ssize_t n, double a, double* y)
    void worst_of_lanes "so_worst_of_lanes"(
        Py_ssize_t n, const double* x, double mirror, double level,
        const double* priority, Py_ssize_t* chosen)
    void pick "so_pick"(
        Py_ssize_t count, const double* weights, const int32_t* rows,
        const double* matrix, double* out)
    double huber "so_huber"(
        Py_ssize_t n, const double* y, const double* eta, const double* lower,
        const double* upper, double* slopes)
    void widen "so_widen"(Py_ssize_t n, const double* x, double* low, double* high)
    void multiply "so_multiply"(
        Py_ssize_t n, const double* x, const double* y, double* out)

    void so_column_dots_float(
        Py_ssize_t, const float**, const float**, const double*, const double*, double*)
    void so_column_moments_float(
        Py_ssize_t, const float**, const float**, const double*, const double*,
        const double*, double*)
    void so_column_dots_double(
        Py_ssize_t, const double**, const double**, const double*, const double*,
        double*)
    void so_column_moments_double(
        Py_ssize_t, const double**, const double**, const double*, const double*,
        const double*, double*)
    void so_row_dots_float(
        Py_ssize_t, const float*, Py_ssize_t, const double*, const double*, double*)
    void so_row_dots_double(
        Py_ssize_t, const double*, Py_ssize_t, const double*, const double*, double*)
    void so_row_moments_float(
        Py_ssize_t, const float*, Py_ssize_t, const double*, const double*,
        const double*, double*, double*, double*)
    void so_row_moments_double(
        Py_ssize_t, const double*, Py_ssize_t, const double*, const double*,
        const double*, double*, double*, double*)
