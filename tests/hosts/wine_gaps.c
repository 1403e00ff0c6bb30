/* What Wine 8 lacks of Windows: Rust's source of random bytes, and the complex functions that NumPy calls. */

#include <math.h>
#include <string.h>

#define EXPORT __declspec(dllexport)

typedef struct { float re, im; } pair_f;
typedef struct { double re, im; } pair;

/* It only seeds hash tables. */
EXPORT int ProcessPrng(void *bytes, size_t count) { return memset(bytes, 7, count) != NULL; }

/* The test exports these without their prefix. On Windows a long double is a double. */
float our_crealf(pair_f z) { return z.re; }
float our_cimagf(pair_f z) { return z.im; }
double our_creal(pair z) { return z.re; }
double our_cimag(pair z) { return z.im; }
double our_creall(pair z) { return z.re; }
double our_cimagl(pair z) { return z.im; }
double our_carg(pair z) { return atan2(z.im, z.re); }
pair our_cexp(pair z) { return (pair){exp(z.re) * cos(z.im), exp(z.re) * sin(z.im)}; }
