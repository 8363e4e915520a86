/* F along an edge of the simplex, and the integrals along an edge that every scalar function is made of. */

/* The factor 1 + a y = 1 - y + A y, for y from 0 to 1. ln A says on which side a zero is passed. */
typedef struct {
    cx A, a, log_A, log_a;
    double error; /* of A, or of a if that is smaller */
} factor;

/* F = lead y^at_start (1-y)^at_end times the factors, or 0 if `vanishes`. */
typedef struct {
    bool known, vanishes;
    int at_start, at_end, factor_count;
    cx lead, log_lead;
    factor factors[2];
} edge;

/* A value in dimensional regularisation: the finite part and the IR poles. */
typedef struct {
    cx part[3];
    double error;
} laurent;

/* A point in the working precision, with what has been computed for it so far. */
typedef struct {
    const hf_point *point;
    real p[HF_MAX_LEGS][HF_MAX_LEGS];
    cx m[HF_MAX_LEGS];
    real log_mu2;
    edge edges[HF_MAX_LEGS * (HF_MAX_LEGS - 1) / 2];
    unsigned known_scalars;
    laurent scalars[1 << HF_MAX_LEGS];
} simplex;

HF_TINY ball invariant(const simplex *s, int i, int j) { return b_exact(c_real(s->p[i][j])); }
HF_TINY ball mass(const simplex *s, int i) { return b_exact(s->m[i]); }

/* y_ij. The larger mass is the one that the invariant may cancel. */
HF_TINY ball cayley(const simplex *s, int i, int j)
{
    const bool first = c_size(s->m[i]) > c_size(s->m[j]);
    return b_add(b_sub(mass(s, first ? i : j), invariant(s, i, j)), mass(s, first ? j : i));
}

/* The slope of F at vertex i towards vertex j, y_ij - y_ii. */
HF_TINY ball slope(const simplex *s, int i, int j)
{
    return b_sub(b_sub(mass(s, j), mass(s, i)), invariant(s, i, j));
}

static factor make_factor(ball A, ball a, cx log_A)
{
    const double relative = fmax(b_relative(A), b_relative(a));
    return (factor){A.value, a.value, log_A, c_log(a.value), relative * fmin(b_size(A), b_size(a))};
}

static void add_factor(edge *e, ball A, ball a, cx log_A)
{
    if (b_size(a) != 0 || a.error != 0) e->factors[e->factor_count++] = make_factor(A, a, log_A);
}

static void factorise_massive(const simplex *s, int i, int j, edge *e)
{
    const ball start = mass(s, i), end = mass(s, j), p = invariant(s, i, j), y = cayley(s, i, j);
    const ball gap = b_sub(end, start), four_masses = b_times(b_mul(start, end), 4);
    const ball kallen = b_add(b_mul(p, b_sub(p, b_times(b_add(start, end), 2))), b_mul(gap, gap));
    const ball root = b_sqrt(b_better(kallen, b_sub(b_mul(y, y), four_masses)));
    const ball half = b_inverse(b_times(start, 2)), f = b_sub(gap, p), four_p = b_times(b_mul(start, p), 4);
    for (int sign = 1; sign >= -1; sign -= 2) {
        const ball A = b_mul(b_stable_sum(y, b_times(root, sign), four_masses), half);
        const ball a = b_mul(b_stable_sum(f, b_times(root, sign), four_p), half);
        /* Above threshold -i0 takes the two negative A to opposite sides of the axis. */
        const cx log_A = c_log(A.value);
        add_factor(e, A, a, c_is_real(A.value) && sign < 0 ? c_conj(log_A) : log_A);
    }
}

/* The edge from vertex i to vertex j > i. */
static const edge *edge_of(simplex *s, int i, int j)
{
    edge *const e = &s->edges[j * (j - 1) / 2 + i];
    if (e->known) return e;
    const ball y = cayley(s, i, j), start = mass(s, i), end = mass(s, j), p = invariant(s, i, j);
    const bool flat = b_size(y) == 0;
    e->known = true;
    e->factor_count = 0;
    e->at_start = b_size(start) != 0 ? 0 : 1 + flat;
    e->at_end = b_size(end) != 0 ? 0 : 1 + flat;
    e->vanishes = e->at_start + e->at_end > 2;
    if (e->vanishes) return e;
    e->lead = !e->at_start ? start.value : flat ? end.value : y.value;
    e->log_lead = c_log_below(e->lead);
    if (!e->at_start && !e->at_end) factorise_massive(s, i, j, e);
    if (e->at_start == 1 && !e->at_end)
        add_factor(e, b_div(end, y), b_div(p, y), c_sub(c_log_below(end.value), e->log_lead));
    if (!e->at_start && e->at_end == 1)
        add_factor(e, b_div(y, start), b_div(b_neg(p), start), c_sub(c_log_below(y.value), e->log_lead));
    return e;
}

/* The integral of ln(1 + a y) d ln(1 + b y), for the factors f and pole.

   With z = a (1 + b y)/(a - b) the integrand is ln(1 - z) d ln z, up to a constant. z moves along a straight
   line, which crosses the cut of Li2 if 1 - z leaves the principal sheet. If it does, the logarithm of z is
   taken at the end that is farther from the negative axis. So no infinitesimal has to be followed, except in
   ln A and ln B.

   `moves` receives how much the result moves with the logarithms of the pole's linear form at the two ends,
   leaving out boundary terms, which cancel around a face. */
static ball factor_integral(const factor *f, const factor *pole, double moves[2])
{
    const double a = c_size(f->a), b = c_size(pole->a), A = c_size(f->A), B = c_size(pole->A);
    cx gap = a + b < A + B ? c_sub(f->a, pole->a) : c_sub(f->A, pole->A);
    /* Unless they pinch the path, nothing happens when the two zeros meet. */
    const bool harmless = c_size(c_sub(f->log_A, pole->log_A)) < 0.5;
    if (harmless && c_size(gap) == 0) gap = c_from(EPSILON * fmin(a, A));
    const cx log_gap = c_log(gap);
    const cx z0 = principal(c_sub(f->log_a, log_gap));
    const cx difference = c_sub(pole->log_a, log_gap);
    const cx rest0 = plus_i_pi(difference, r_double(difference.im) > 0 ? -1 : 1);
    const cx z1 = principal(c_add(z0, pole->log_A)), continued = c_add(rest0, f->log_A);
    const int turns = winding_of(continued);
    const cx rest1 = plus_i_pi(continued, -2 * turns);
    cx sum = c_sub(c_sub(dilog(z0, rest0), dilog(z1, rest1)), c_mul(rest0, pole->log_A));
    if (turns) {
        const bool at_end = fabs(r_double(z1.im)) < fabs(r_double(z0.im));
        sum = c_add(sum, c_mul(plus_i_pi(c_from(0), 2 * turns), at_end ? z1 : c_add(z0, pole->log_A)));
    }
    const double g = c_size(f->log_A) * b, h = c_size(pole->log_A) * a, scale = 1 / ((harmless ? A : c_size(gap)) * a * b);
    moves[0] += a * (A * g + B * h) * scale;
    moves[1] += a * B * (g + h) * scale;
    const double logs = 1 + c_size(log_gap) + c_size(z1) + c_size(rest1);
    return (ball){sum, EPSILON * logs * (2 + c_size(rest0) + c_size(z0) + c_size(pole->log_A)) + f->error * b * (g + h) * scale};
}

/* The integral of ln(F / lead) d ln(1 + b y) along an edge. */
static ball edge_integral(const edge *e, const factor *pole, double moves[2])
{
    ball sum = b_from(0);
    for (int k = 0; k < e->factor_count; k++) sum = b_add(sum, factor_integral(&e->factors[k], pole, moves));
    if (!e->at_start && !e->at_end) return sum;
    const cx log_minus_b = plus_i_pi(pole->log_a, r_double(pole->log_a.im) > 0 ? -1 : 1);
    cx ends = c_from(0);
    if (e->at_start) ends = c_times(dilog(log_minus_b, pole->log_A), e->at_start);
    if (e->at_end) {
        const cx log_ratio = principal(c_sub(pole->log_a, pole->log_A));
        ends = c_sub(ends, c_times(dilog(log_ratio, c_neg(pole->log_A)), e->at_end));
    }
    const double logs = 2 + c_size(pole->log_A);
    moves[0] += 2 * logs;
    moves[1] += 2 * logs;
    return b_add(sum, (ball){ends, 2 * EPSILON * logs * (logs + c_size(pole->log_a))});
}
