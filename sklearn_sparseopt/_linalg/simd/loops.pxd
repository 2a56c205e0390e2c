from libc.stdint cimport int32_t

ctypedef Py_ssize_t N
ctypedef const double* In
ctypedef double* Out
ctypedef const void* Entries


cdef extern from "table.h":
    enum:
        FLOAT64 "so_float64"
        N_TYPES "so_n_types"

    ctypedef struct TypedLoops "so_typed_loops":
        void (*column_dots)(N n, Entries* x, Entries* ahead, In shift, In r, Out) nogil
        void (*column_moments)(
            N n, Entries* x, Entries* ahead, In shift, In r, In s, Out) nogil
        void (*centre_columns)(N n, Entries* x, Entries* ahead, In shift, Out) nogil
        void (*row_dots)(N n, Entries x, N ld, In shift, In r, Out dots) nogil
        void (*row_moments)(
            N n, Entries x, N ld, In shift, In r, In s, Out dots, Out sums, Out squares
        ) nogil
        void (*row_dozens)(
            N n, Entries x, N ld, N height, In shift, In r, Out dots, N step) nogil
        void (*centre_column)(
            N n, Entries x, N step, const N* rows, double shift, In s, Out) nogil
        void (*add_column)(
            N n, Entries x, const N* rows, double shift, double a, In s, Out) nogil
        void (*centre_row)(
            N n, Entries x, const N* columns, In shift, double a, Out) nogil
        void (*add_row)(N n, Entries x, const N* columns, In shift, double a, Out) nogil
        double (*row_product)(N n, Entries x, const N* columns, In shift, In a) nogil
        double (*entry)(Entries x) nogil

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

        TypedLoops typed[N_TYPES]


cdef Table simd
