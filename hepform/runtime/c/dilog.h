/* The complex logarithm and the dilogarithm. */

/* The principal value; +i pi on the negative axis. */
static cx c_log(cx z)
{
    const real x = r_abs(z.re), y = r_abs(z.im);
    const bool left = r_double(z.re) < 0;
    if (c_is_real(z)) return (cx){r_log(x), left ? PI : r_from(0)};
    const bool steep = r_less(x, y);
    real angle = r_atan_octant(steep ? x : y, steep ? y : x);
    if (steep) angle = r_sub(r_times(PI, 0.5), angle);
    if (left) angle = r_sub(PI, angle);
    return (cx){r_times(r_log(c_norm(z)), 0.5), r_double(z.im) < 0 ? r_neg(angle) : angle};
}

/* ln(z - i0), for z in the lower half-plane. */
HF_TINY cx c_log_below(cx z)
{
    const cx log = c_log(z);
    return (cx){log.re, r_neg(r_abs(log.im))};
}

HF_TINY cx plus_i_pi(cx z, double times) { return (cx){z.re, r_add(z.im, r_times(PI, times))}; }
HF_TINY real zeta2(void) { return r_mul(r_mul(PI, PI), r_reciprocal(6)); }

/* How often 2 pi i must be taken from `log`, at most once, to make it principal. Both sides of the cut count. */
HF_TINY int winding_of(cx log) { return r_less(PI, log.im) - r_less(log.im, r_neg(PI)); }
HF_TINY cx principal(cx log) { return plus_i_pi(log, -2 * winding_of(log)); }

/* Li2(1 - exp(-u)) for |u| <= pi/3, by its Bernoulli series. The real coefficients let a three-term
   recursion do the work of complex multiplications. */
HF_TINY cx bernoulli_series(cx u)
{
    const cx w = c_mul(u, u);
    const real twice = r_times(w.re, 2), norm = c_norm(w), *const coefficient = DILOG_COEFFICIENTS;
    real a = coefficient[DILOG_TERMS - 1], b = coefficient[DILOG_TERMS - 2];
    for (int k = DILOG_TERMS - 3; k >= 0; k--) {
        const real next = r_sub(coefficient[k], r_mul(norm, a));
        a = r_add(b, r_mul(twice, a));
        b = next;
    }
    const cx sum = {r_add(r_mul(a, w.re), b), r_mul(a, w.im)};
    return c_add(u, c_mul(w, c_sub(c_mul(u, sum), c_from(0.25))));
}

/* Li2(z), given the principal logarithms of z and of 1 - z. On the cut, the second one says which side. */
static cx dilog(cx log_z, cx log_rest)
{
    const double size = r_double(log_z.re), rest = r_double(log_rest.re);
    cx u, known = c_from(0);
    double sign = -1;
    if (size <= 0 && size <= rest) {
        u = c_neg(log_rest);
        sign = 1;
    } else if (rest <= 0) {
        u = c_neg(log_z);
        known = c_sub(c_real(zeta2()), c_mul(log_z, log_rest));
    } else {
        /* u = -ln(1 - 1/z), and ln(-z) follows from it on the side of ln(1 - z). */
        u = c_sub(log_z, log_rest);
        u = plus_i_pi(u, r_double(u.im) > 0 ? -1 : 1);
        const cx log_minus = c_add(log_rest, u);
        known = c_neg(c_add(c_real(zeta2()), c_times(c_mul(log_minus, log_minus), 0.5)));
    }
    return c_add(known, c_times(bernoulli_series(u), sign));
}

/* Li2(1 - x), continued to the sheet on which ln x is `log_x`, which is at most one turn from principal. */
static cx dilog_of_one_minus(cx x, cx log_x)
{
    const cx rest = c_sub(c_from(1), x);
    const int turns = winding_of(log_x);
    if (c_size(rest) == 0 && !turns) return c_from(0);
    /* A full turn is approached from the principal sheet. */
    const cx log_rest = turns < 0 && c_is_real(rest) ? c_conj(c_log(rest)) : c_log(rest);
    return c_add(dilog(log_rest, principal(log_x)), c_mul(plus_i_pi(c_from(0), -2 * turns), log_rest));
}
