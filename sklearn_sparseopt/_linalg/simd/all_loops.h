/* Defines every loop, and their `table`, for the instruction set that quad.h chooses. */
#include "quad.h"

#include "vectors.h"
#include "matrices.h"
#include "products.h"
#include "elementary.h"
#include "sparse_box.h"

#define T float
#define TYPED(name) name##_float
#include "shifted.h"
#undef T
#undef TYPED
#define T double
#define TYPED(name) name##_double
#include "shifted.h"

#define ENTRY(result, name, arguments) name,
static const so_table table = {INSTRUCTIONS, HAS_MANY_REGISTERS, SO_LOOPS(ENTRY)};
