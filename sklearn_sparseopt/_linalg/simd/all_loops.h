/* Defines every loop, and their `table`, for the instruction set that quad.h chooses. */
#include "quad.h"
#include "entries.h"

#include "vectors.h"
#include "matrices.h"
#include "products.h"
#include "elementary.h"
#include "sparse_box.h"

/* A macro cannot include a file, so this list repeats SO_TYPES. */
#define TYPE float64
#include "shifted.h"
#define TYPE float32
#include "shifted.h"
#define TYPE boolean
#include "shifted.h"
#define TYPE int8
#include "shifted.h"
#define TYPE uint8
#include "shifted.h"
#define TYPE int16
#include "shifted.h"
#define TYPE uint16
#include "shifted.h"
#define TYPE int32
#include "shifted.h"
#define TYPE uint32
#include "shifted.h"
#define TYPE int64
#include "shifted.h"
#define TYPE uint64
#include "shifted.h"

#define ENTRY(result, name, arguments) name,
#define LOOPS_OF(type)                                                                 \
    {column_dots_##type, column_moments_##type, centre_columns_##type, row_dots_##type, \
     row_moments_##type, row_dozens_##type, centre_column_##type, add_column_##type,   \
     centre_row_##type, add_row_##type, row_product_##type, entry_##type},
static const so_table table = {
    INSTRUCTIONS, HAS_MANY_REGISTERS, SO_LOOPS(ENTRY) {SO_TYPES(LOOPS_OF)}};
