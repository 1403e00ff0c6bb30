#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifndef PY_FAULT_DEFINED
#define PY_FAULT_DEFINED
/* Where Python would raise an exception, the C code records the first one here and goes on with a harmless value;
   loops that could run long then end at once. Each character \001 in the message stands for one of the values. */
typedef struct {
    const char *message;
    const char *file;
    int line;
    double values[4];
    int64_t turns;
} py_fault;
#endif

/* Macros */
#define AT(line) fault, source, line
#define PY_SITE py_fault *fault, const char *file, int line
#ifdef __GNUC__
#define PY_RARELY __attribute__((cold, noinline))
#else
#define PY_RARELY
#endif
#define PY_PASS fault, file, line
#define PY_INT_LIMIT INT64_C(9007199254740992)
#ifndef PY_TURN_BUDGET
#define PY_TURN_BUDGET 1000000000
#endif

/* Helpers */
PY_RARELY static void py_raise(const char *message, double a, double b, double c, double d, PY_SITE)
{
    if (fault->message == NULL) {
        fault->message = message;
        fault->file = file;
        fault->line = line;
        fault->values[0] = a;
        fault->values[1] = b;
        fault->values[2] = c;
        fault->values[3] = d;
    }
}

static inline int64_t py_fail(const char *message, double a, double b, PY_SITE)
{
    py_raise(message, a, b, 0.0, 0.0, PY_PASS);
    return 0;
}

/* Bounds the work of one tick, so that an endless loop cannot hang the host. `cost` includes short inner loops. */
static inline bool py_turn(int64_t cost, PY_SITE)
{
    fault->turns += cost;
    if (fault->turns > PY_TURN_BUDGET) py_fail("a loop does not end", 0.0, 0.0, PY_PASS);
    return fault->message == NULL;
}

static inline int64_t py_index(int64_t index, int64_t length, PY_SITE)
{
    if ((uint64_t)index < (uint64_t)length) return index;
    if (index < 0 && index >= -length) return index + length;
    return py_fail("index \001 is out of range for \001 items", (double)index, (double)length, PY_PASS);
}

static inline int64_t py_fit(int64_t value, PY_SITE)
{
    if (value >= -PY_INT_LIMIT && value <= PY_INT_LIMIT) return value;
    return py_fail("an integer exceeds 2**53", 0.0, 0.0, PY_PASS);
}

static inline int64_t py_add(int64_t a, int64_t b, PY_SITE)
{
    return py_fit(a + b, PY_PASS);
}

static inline int64_t py_subtract(int64_t a, int64_t b, PY_SITE)
{
    return py_fit(a - b, PY_PASS);
}

static inline int64_t py_multiply(int64_t a, int64_t b, PY_SITE)
{
    return py_fit(fabs((double)a * (double)b) < 1e18 ? a * b : INT64_MAX, PY_PASS);
}

static inline int64_t py_int_power(int64_t base, int64_t exponent, PY_SITE)
{
    int64_t result = 1;
    for (; exponent > 0; exponent /= 2) {
        if (exponent % 2 == 1) result = py_multiply(result, base, PY_PASS);
        if (exponent > 1) base = py_multiply(base, base, PY_PASS);
    }
    return result;
}

static inline int64_t py_int_modulo(int64_t a, int64_t b, PY_SITE)
{
    if (b == 0) return py_fail("division by zero", 0.0, 0.0, PY_PASS);
    return a % b != 0 && (a < 0) != (b < 0) ? a % b + b : a % b;
}

static inline int64_t py_int_floor_divide(int64_t a, int64_t b, PY_SITE)
{
    if (b == 0) return py_fail("division by zero", 0.0, 0.0, PY_PASS);
    return a % b != 0 && (a < 0) != (b < 0) ? a / b - 1 : a / b;
}

static inline bool py_isnan(double x)
{
    return x != x;
}

static inline bool py_isinf(double x)
{
    return fabs(x) == HUGE_VAL;
}

static inline bool py_isfinite(double x)
{
    return fabs(x) < HUGE_VAL;
}

static inline double py_divide(double a, double b, PY_SITE)
{
    return b != 0.0 ? a / b : (double)py_fail("division by zero", 0.0, 0.0, PY_PASS);
}

static inline double py_floored_rest(double a, double b)
{
    const double rest = fmod(a, b);
    if (rest == 0.0) return copysign(0.0, b);
    return (rest < 0.0) != (b < 0.0) ? rest + b : rest;
}

static inline double py_floored_quotient(double a, double b)
{
    if (b == 0.0) return a / b;
    const double rest = fmod(a, b);
    const double quotient = (a - rest) / b - (rest != 0.0 && (rest < 0.0) != (b < 0.0) ? 1.0 : 0.0);
    if (quotient == 0.0) return copysign(0.0, a / b);
    return quotient - floor(quotient) > 0.5 ? floor(quotient) + 1.0 : floor(quotient);
}

static inline double py_modulo(double a, double b, PY_SITE)
{
    return b != 0.0 ? py_floored_rest(a, b) : (double)py_fail("division by zero", 0.0, 0.0, PY_PASS);
}

static inline double py_floor_divide(double a, double b, PY_SITE)
{
    return b != 0.0 ? py_floored_quotient(a, b) : (double)py_fail("division by zero", 0.0, 0.0, PY_PASS);
}

/* Python's rule for `math`: a NaN out of numbers, or an infinity out of finite numbers, is an error. */
static inline double py_result(double result, double a, double b, PY_SITE)
{
    if (py_isfinite(result) || py_isnan(a) || py_isnan(b)) return result;
    if (!py_isnan(result) && !(py_isfinite(a) && py_isfinite(b))) return result;
    return (double)py_fail("math domain or range error for \001", a, 0.0, PY_PASS);
}

static inline double py_math(double (*function)(double), double x, PY_SITE)
{
    return py_result(function(x), x, 0.0, PY_PASS);
}

static inline double py_sqrt(double x, PY_SITE)
{
    return x < 0.0 ? (double)py_fail("square root of \001", x, 0.0, PY_PASS) : sqrt(x);
}

PY_RARELY static double py_hypot(double real, double imaginary)
{
    return hypot(real, imaginary);
}

/* As hypot, which is several times slower, and is needed only where the square leaves the range of numbers. */
static inline double py_magnitude(double real, double imaginary)
{
    const double square = real * real + imaginary * imaginary;
    return square > 1e-30 && square < 1e30 ? sqrt(square) : py_hypot(real, imaginary);
}

static inline double py_fmod(double a, double b, PY_SITE)
{
    return py_result(fmod(a, b), a, b, PY_PASS);
}

static inline double py_remainder(double a, double b, PY_SITE)
{
    return py_result(remainder(a, b), a, b, PY_PASS);
}

static inline double py_ldexp(double x, double exponent, PY_SITE)
{
    return py_result(ldexp(x, (int)(fabs(exponent) < 9999.0 ? exponent : copysign(9999.0, exponent))), x, 0.0, PY_PASS);
}

static inline int64_t py_exponent(double x)
{
    int exponent = 0;
    if (py_isfinite(x)) (void)frexp(x, &exponent);
    return exponent;
}

static inline double py_power(double base, double exponent, PY_SITE)
{
    return py_result(pow(base, exponent), base, exponent, PY_PASS);
}

static inline int64_t py_truncate(double x, PY_SITE)
{
    if (fabs(x) <= (double)PY_INT_LIMIT) return (int64_t)x;
    return py_fail("\001 cannot become an integer", x, 0.0, PY_PASS);
}

static inline int64_t py_floor(double x, PY_SITE)
{
    const int64_t whole = py_truncate(x, PY_PASS);
    return (double)whole > x ? whole - 1 : whole;
}

static inline int64_t py_ceil(double x, PY_SITE)
{
    const int64_t whole = py_truncate(x, PY_PASS);
    return (double)whole < x ? whole + 1 : whole;
}

/* A variable may well be called `floor` or `ceil`, and hide these. */
static inline double py_down(double x)
{
    return floor(x);
}

static inline double py_up(double x)
{
    return ceil(x);
}

/* Halves go to the even neighbour. */
static inline int64_t py_round(double x, PY_SITE)
{
    const int64_t whole = py_truncate(x, PY_PASS);
    const double rest = fabs(x - (double)whole);
    if (rest > 0.5 || (rest == 0.5 && whole % 2 != 0)) return x < 0.0 ? whole - 1 : whole + 1;
    return whole;
}

static inline double py_min(double a, double b)
{
    return b < a ? b : a;
}

static inline double py_max(double a, double b)
{
    return b > a ? b : a;
}

static inline int64_t py_int_min(int64_t a, int64_t b)
{
    return b < a ? b : a;
}

static inline int64_t py_int_max(int64_t a, int64_t b)
{
    return b > a ? b : a;
}

static inline int64_t py_int_abs(int64_t a)
{
    return a < 0 ? -a : a;
}

static inline double py_min_of(const double *items, int64_t length)
{
    double result = items[0];
    for (int64_t k = 1; k < length; k++) result = py_min(result, items[k]);
    return result;
}

static inline double py_max_of(const double *items, int64_t length)
{
    double result = items[0];
    for (int64_t k = 1; k < length; k++) result = py_max(result, items[k]);
    return result;
}

static inline double py_sum_of(const double *items, int64_t length)
{
    double result = 0.0;
    for (int64_t k = 0; k < length; k++) result += items[k];
    return result;
}

static inline int64_t py_int_min_of(const int64_t *items, int64_t length)
{
    int64_t result = items[0];
    for (int64_t k = 1; k < length; k++) result = py_int_min(result, items[k]);
    return result;
}

static inline int64_t py_int_max_of(const int64_t *items, int64_t length)
{
    int64_t result = items[0];
    for (int64_t k = 1; k < length; k++) result = py_int_max(result, items[k]);
    return result;
}

static inline int64_t py_int_sum_of(const int64_t *items, int64_t length, PY_SITE)
{
    int64_t result = 0;
    for (int64_t k = 0; k < length; k++) result = py_add(result, items[k], PY_PASS);
    return result;
}
