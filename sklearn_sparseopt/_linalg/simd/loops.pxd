from libc.stdint cimport int32_t

ctypedef Py_ssize_t N
ctypedef const double* In
ctypedef double* Out
ctypedef const float* Floats


cdef extern from "table.h":
    ctypedef struct Table "so_table":
        const char* instructions
        bint has_many_registers

        double (*dot)(N n, In x, In y) nogil
        double (*distance)(N n, In x, double factor, In y) nogil
        double (*huber)(N n, In y, In eta, In lower, In upper, Out slopes) nogil
        void (*axpy)(N n, double a, In x, Out y) nogil
        void (*axpy4)(N n, In a, In* x, Out y) nogil
        void (*weighted_axpy)(N n, double a, In x, In weights, Out y) nogil
        void (*weighted_axpy4)(N n, In a, In* x, In weights, Out y) nogil
        void (*rotate)(N n, double c, double s, Out x, Out y) nogil
        void (*subtract_from)(N n, In x, double a, Out y) nogil
        void (*shift)(N n, double a, Out y) nogil
        void (*multiply)(N n, In x, In y, Out out) nogil
        void (*widen)(N n, In x, Out low, Out high) nogil
        void (*worst_of_lanes)(
            N n, In x, double mirror, double level, In priority, N* chosen) nogil

        void (*solve_transposed)(N n, In R, N ld, Out v) nogil
        void (*solve)(N n, In R, N ld, Out v) nogil
        void (*combine)(
            N count, In weights, In base, const N* rows, N ld, N n, Out out) nogil
        void (*add_outer)(N n, double a, In v, Out matrix, N ld) nogil
        void (*pick)(N count, In weights, const int32_t* rows, In matrix, Out out) nogil

        void (*dozen_dots)(N n, In* x, In* ahead, In vectors, Out sums) nogil
        void (*cross_dots)(N n, In* x, In* y, Out sums) nogil
        void (*exponentials)(N n, Out x) nogil
        void (*logarithms)(N n, In x, Out out) nogil
        N (*box_gains)(N n, In x, In lower, In upper, double scale, Out out) nogil
        bint (*box_keep)(
            N n, In x, In lower, In upper, In gains, double least, Out out) nogil

        void (*column_dots_float)(N, Floats*, Floats*, In, In, Out) nogil
        void (*column_dots_double)(N, In*, In*, In, In, Out) nogil
        void (*column_moments_float)(N, Floats*, Floats*, In, In, In, Out) nogil
        void (*column_moments_double)(N, In*, In*, In, In, In, Out) nogil
        void (*row_dots_float)(N, Floats, N, In, In, Out) nogil
        void (*row_dots_double)(N, In, N, In, In, Out) nogil
        void (*row_moments_float)(N, Floats, N, In, In, In, Out, Out, Out) nogil
        void (*row_moments_double)(N, In, N, In, In, In, Out, Out, Out) nogil
        void (*centre_float)(N, Floats, double, In, Out) nogil
        void (*centre_double)(N, In, double, In, Out) nogil


cdef Table simd
