/* How the entries of a design become doubles, for each of SO_TYPES.
 *
 * A type has its C type `stored_<type>`, `value_<type>` for one entry and `q_load_<type>`
 * for four. Each gives what NumPy's conversion to float64 gives.
 */

#define NUMERIC(type, T) \
    typedef T stored_##type; \
    INLINE double value_##type(T x) { return (double)x; }

#ifdef HAS_INTEGER_LOADS
#define INTEGER(type) NUMERIC(type, type##_t)
#else
#define INTEGER(type) \
    NUMERIC(type, type##_t) \
    INLINE quad q_load_##type(const type##_t *p) { \
        return q_of((double)p[0], (double)p[1], (double)p[2], (double)p[3]); \
    }
#endif

NUMERIC(float64, double)
NUMERIC(float32, float)
INTEGER(int8)
INTEGER(uint8)
INTEGER(int16)
INTEGER(uint16)
INTEGER(int32)
INTEGER(uint32)
INTEGER(int64)
INTEGER(uint64)
#define q_load_float64 q_load

/* Any byte but zero is true, and a file that is mapped as bool may hold any. */
typedef uint8_t stored_boolean;
INLINE double value_boolean(uint8_t x) { return (x + 255) >> 8; } /* `!= 0` would branch */
INLINE quad q_load_boolean(const uint8_t *p) { return q_min(q_load_uint8(p), q_all(1)); }

/* A name with the suffix of the current TYPE. Two steps, so that TYPE is expanded. */
#define JOIN(name, type) name##_##type
#define JOIN_EXPANDED(name, type) JOIN(name, type)
#define TYPED(name) JOIN_EXPANDED(name, TYPE)
