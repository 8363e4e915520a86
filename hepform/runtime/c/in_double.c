/* The analytic formulas in double precision. */
#include "point.h"

typedef double real;
#define OPERATION HF_TINY
#define BITS 53
#define EPSILON 0x1p-53
#define PI 3.141592653589793
/* Below this size, moments are summed as a series; above it the recursion loses few digits. */
#define SERIES_RADIUS 0.5

HF_TINY real r_from(double a) { return a; }
HF_TINY double r_double(real a) { return a; }
HF_TINY real r_add(real a, real b) { return a + b; }
HF_TINY real r_neg(real a) { return -a; }
HF_TINY real r_mul(real a, real b) { return a * b; }
HF_TINY real r_div(real a, real b) { return a / b; }
HF_TINY real r_sqrt(real a) { return sqrt(a); }
HF_TINY real r_reciprocal(int n) { return 1.0 / n; }
HF_TINY real r_log(real a) { return log(a); }

/* atan(y/x) for 0 <= y <= x, several times as fast as libm's atan2: a series around the nearest eighth. */
HF_TINY real r_atan_octant(real y, real x)
{
    static const double at_eighths[] = {
        0.0, 0.12435499454676144, 0.24497866312686414, 0.35877067027057225, 0.4636476090008061,
        0.5585993153435624, 0.6435011087932844, 0.7188299996216245, 0.7853981633974483};
    const double ratio = y / x;
    const int j = ratio <= 1 ? (int)(8 * ratio + 0.5) : 0;
    const double t = (ratio - 0.125 * j) / (1 + 0.125 * j * ratio), u = t * t, v = u * u;
    return at_eighths[j] + (t - t * u * ((1. / 3 - u * (1. / 5)) + v * ((1. / 7 - u * (1. / 9)) + v * (1. / 11 - u * (1. / 13)))));
}

/* B_2k / (2k+1)! from k = 1. */
enum { DILOG_TERMS = 10 };
static const double DILOG_COEFFICIENTS[DILOG_TERMS] = {
    0.027777777777777776, -0.0002777777777777778, 4.72411186696901e-06, -9.185773074661964e-08,
    1.8978869988971e-09, -4.0647616451442256e-11, 8.921691020456452e-13, -1.9939295860721074e-14,
    4.518980029619918e-16, -1.0356517612181247e-17};

#include "arithmetic.h"
#include "analytic.h"

bool hf_in_double(const hf_point *point, hf_result *results)
{
    simplex s;
    load(&s, point);
    return evaluate(&s, results);
}
