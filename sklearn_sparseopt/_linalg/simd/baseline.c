/* The loops that every processor of the target runs: NEON on ARM, and else plain C. */
#include <math.h>

#include "table.h"
#include "all_loops.h"

const so_table *so_baseline_table(void) { return &table; }
