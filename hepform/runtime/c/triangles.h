/* The scalar three-point function. IR-divergent ones are numbered as by Ellis and Zanderighi, JHEP 02 (2008) 002. */

HF_TINY laurent finite_value(ball b) { return (laurent){{b.value, c_from(0), c_from(0)}, b.error}; }

/* weight (double_pole/eps^2 + single/eps + finite). */
static laurent weighted(ball weight, ball finite, ball single, double double_pole)
{
    finite = b_mul(weight, finite);
    single = b_mul(weight, single);
    return (laurent){{finite.value, single.value, c_times(weight.value, double_pole)}, finite.error + single.error};
}

HF_TINY ball rounded(cx z) { return (ball){z, EPSILON * (2 + c_size(z))}; }
HF_TINY ball half_square(ball z) { return b_times(b_mul(z, z), 0.5); }

/* ln((z - i0)/mu^2). */
static ball log_over_mu2(const simplex *s, ball z)
{
    const cx log = c_log_below(z.value);
    return b_sub((ball){log, b_relative(z) + EPSILON * (1 + c_size(log))}, b_exact(c_real(s->log_mu2)));
}

/* Li2(1 - x), where ln x = `log_x`. */
static ball continued_dilog(ball x, ball log_x)
{
    const double logs = 2 + b_size(log_x);
    const double near_one = winding_of(log_x.value) ? 7 * x.error / c_size(c_sub(c_from(1), x.value)) : 0;
    return (ball){dilog_of_one_minus(x.value, log_x.value), logs * (log_x.error + EPSILON * logs) + near_one};
}

/* Triangles 1 to 5: the lines a and b are massless, with a light-like leg between them. */
static laurent collinear_triangle(const simplex *s, int a, int b, int c)
{
    const ball M = mass(s, c), y[2] = {cayley(s, a, c), cayley(s, b, c)};
    const int zeros = (b_size(y[0]) == 0) + (b_size(y[1]) == 0);
    const ball off_shell = y[b_size(y[0]) == 0], gap = b_sub(invariant(s, a, c), invariant(s, b, c));
    if (b_size(M) == 0) {
        if (zeros == 2) return finite_value(b_from(0));
        const ball first = log_over_mu2(s, off_shell);
        if (zeros) return weighted(b_inverse(b_neg(off_shell)), half_square(first), b_neg(first), 1);
        const ball second = log_over_mu2(s, y[1]);
        return weighted(b_inverse(gap), b_sub(half_square(first), half_square(second)), b_sub(second, first), 0);
    }
    const ball log_M = log_over_mu2(s, M);
    if (zeros == 2) return weighted(b_inverse(M), b_add(b_from(1), b_times(log_M, 0.5)), b_from(-0.5), 0);
    if (zeros) {
        const ball log = b_sub(log_M, log_over_mu2(s, off_shell)), li = continued_dilog(b_div(M, off_shell), log);
        ball finite = b_sub(b_add(rounded(c_real(r_times(zeta2(), 0.5))), half_square(log)), li);
        finite = b_add(finite, b_mul(log_M, b_sub(b_times(log_M, 0.25), log)));
        return weighted(b_inverse(b_neg(off_shell)), finite, b_sub(log, b_times(log_M, 0.5)), 0.5);
    }
    ball finite = b_from(0), single = b_from(0);
    for (int k = 0; k < 2; k++) {
        const ball log = b_sub(log_over_mu2(s, y[k]), log_M), li = continued_dilog(b_div(y[k], M), log);
        single = b_add(single, k ? log : b_neg(log));
        finite = b_add(finite, b_times(b_add(li, b_mul(log, b_add(log, log_M))), k ? -1 : 1));
    }
    return weighted(b_inverse(gap), finite, single, 0);
}

/* Triangle 6, a soft exchange between the massive lines i < j: 1/(2 eps) int F^(-1-eps) along their edge. */
static laurent soft_triangle(simplex *s, int i, int j)
{
    const edge *const e = edge_of(s, i, j);
    const factor *const f = e->factors;
    const ball log_lead = log_over_mu2(s, mass(s, i));
    if (!e->factor_count) return weighted(b_inverse(b_times(mass(s, i), 2)), b_neg(log_lead), b_from(1), 0);
    /* 1/F is the derivative of the logarithm of the ratio of its two factors, over `gap`. */
    ball logs[2] = {b_from(0), b_from(0)}, slopes[2] = {b_from(0), b_from(0)}, mixed = b_from(0);
    for (int k = 0; k < e->factor_count; k++) {
        logs[k] = (ball){f[k].log_A, f[k].error / c_size(f[k].A) + EPSILON * (1 + c_size(f[k].log_A))};
        slopes[k] = (ball){f[k].a, f[k].error + EPSILON * c_size(f[k].a)};
    }
    if (e->factor_count == 2) {
        double moves[2] = {0, 0};
        mixed = factor_integral(&f[1], &f[0], moves);
        mixed.error += moves[1] * f[0].error / c_size(f[0].A);
        mixed = b_sub(b_times(mixed, 2), b_mul(logs[0], logs[1]));
    }
    const ball single = b_sub(logs[0], logs[1]), gap = b_mul(mass(s, i), b_sub(slopes[0], slopes[1]));
    const ball with_log = b_add(b_add(b_mul(log_lead, single), mixed), b_sub(half_square(logs[0]), half_square(logs[1])));
    return weighted(b_inverse(b_times(gap, 2)), b_neg(with_log), single, 0);
}

static laurent triangle(simplex *s, const int vertex[3])
{
    for (int soft = 0; soft < 2; soft++) {
        for (int k = 0; k < 3; k++) {
            const int a = vertex[k], b = vertex[(k + 1) % 3], c = vertex[(k + 2) % 3];
            if (c_size(s->m[a]) != 0 || b_size(cayley(s, a, b)) != 0) continue;
            if (c_size(s->m[b]) == 0) return collinear_triangle(s, a, b, c);
            if (soft && b_size(cayley(s, a, c)) == 0) return soft_triangle(s, b < c ? b : c, b < c ? c : b);
        }
    }
    ball n[3], v[3];
    const ball root = null_direction(s, vertex, n);
    for (int k = 0; k < 3; k++) v[k] = tangent_at(s, vertex, n, vertex[k]);
    return finite_value(b_div(around_face(s, vertex, v, NULL), b_neg(root)));
}
