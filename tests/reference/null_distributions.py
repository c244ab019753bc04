"""Write null_distributions.json beside this file: the four null tails, by methods the package does not use.

Run from the top of the repository (about 15 minutes): python tests/reference/null_distributions.py

Wilks            Talbot or Fourier inversion of the moments of Λ, in as many digits as it takes.
Roy              The Pfaffian of incomplete beta functions in the monomial basis, likewise.
Traces, s ≤ 3    Adaptive cubature of the joint density of the roots.
Pillai, s > 3    The Fourier series of the distribution function, from closed forms in many digits.
Hotelling, s > 3 Laplace inversion of a Pfaffian of Tricomi functions, in many digits.

The package only chooses where to look: most values are one of its quantiles, cut to 12 digits.
"""

import functools
import itertools
import json
import math
from pathlib import Path

import mpmath as mp
from scipy import integrate, special
from tqdm import tqdm

from mvglm import distributions


def shape(p, h, e):
    return min(p, h), mp.mpf(abs(p - h) + 1) / 2, mp.mpf(e - p + 1) / 2


def settled(function, digits):
    """Raise the precision until both tails stop changing. ``function`` gives the lower one."""
    last = None
    while True:
        with mp.workdps(digits):
            lower = function()
            if last is not None and abs(lower - last) < 1e-10 * min(lower, 1 - lower):
                return float(lower), float(1 - lower)
        last, digits = lower, digits * 3 // 2


def pfaffian(entry, areas):
    """The Pfaffian of the matrix with ``entry(i, j)`` above its diagonal, bordered if its size is odd."""
    s = len(areas)
    size = s + s % 2
    matrix = [[0] * size for _ in range(size)]
    for i in range(s):
        for j in range(i + 1, size):
            matrix[i][j] = entry(i, j) if j < s else areas[i]
    product = 1
    for k in range(0, size, 2):
        top, second = matrix[k], matrix[k + 1]
        product *= top[k + 1]
        for i in range(k + 2, size):
            for j in range(i + 1, size):
                matrix[i][j] += (second[i] * top[j] - top[i] * second[j]) / top[k + 1]
    return product


def fourier_terms(transform, period, least):
    """The series for a variable on (0, period), from its moment generating function."""
    terms = []
    while len(terms) < 10 or max(abs(term) for term in terms[-10:]) > least:
        k = len(terms) + 1
        terms.append(transform(2j * mp.pi * k / period) / k)
    return terms


def fourier_sum(terms, turn):
    """The distribution function at a fraction ``turn`` of the period."""
    return (
        turn + mp.fsum(term * (1 - mp.expjpi(-2 * k * turn)) for k, term in enumerate(terms, 1)).imag / mp.pi
    )


def wilks(p, h, e, value):
    def moment(z):
        small, large = min(p, h), max(p, h)
        firsts = [mp.mpf(e - p + small - i) / 2 for i in range(small)]
        return mp.fprod(mp.rf(a, large / 2) / mp.rf(a + z, large / 2) for a in firsts)

    def lower():
        w = -mp.log(value)
        if p * h < 500 or e == p:
            return 1 - mp.invertlaplace(lambda z: moment(z) / z, w, method="talbot")
        # Talbot's path is slow among so many poles, but the Fourier series of −ln Λ is short.
        period = 3 * w + mp.mpf(600) / (e - p + 1)
        terms = fourier_terms(lambda z: moment(-z), period, 1e-45)
        return 1 - fourier_sum(terms, w / period)

    return settled(lower, 40)


def below(s, a, b, x):
    """The integral of the joint density of θ below x, by parts from one entry to the next."""
    areas = [mp.betainc(a + i, b, 0, x) for i in range(s)]
    squared = [mp.betainc(2 * a + k, 2 * b, 0, x) for k in range(2 * s)]

    @functools.cache
    def entry(i, j):
        if i == j:
            return 0
        edge = x ** (a + j - 1) * (1 - x) ** b * areas[i]
        return ((a + j - 1) * entry(i, j - 1) - edge + 2 * squared[i + j - 1]) / (a + b + j - 1)

    return pfaffian(entry, areas)


def roy(p, h, e, value):
    def lower():
        return below(*shape(p, h, e), value / (1 + mp.mpf(value))) / below(*shape(p, h, e), mp.mpf(1))

    return settled(lower, 60 + 4 * min(p, h))


def cubature(statistic, p, h, e, value):
    """Integrate over the smaller roots in turn, and over the largest in closed form."""
    s, a, b = (float(number) for number in shape(p, h, e))
    pillai = statistic == "pillai"
    moments = [1, a / (a + b), a * (a + 1) / ((a + b) * (a + b + 1))]
    log_beta = special.betaln(a, b)

    def angle(term):  # of the root that adds `term` to the trace, where θ = sin²
        term = max(term, 0)
        return math.asin(math.sqrt(min(term, 1))) if pillai else math.atan(math.sqrt(term))

    def over(chosen, left, start, tolerance):
        """The roots still to be chosen are above the angle ``start`` and must add up to over ``left``."""
        remaining = int(s) - len(chosen)
        if remaining == 1:
            rest = math.cos(max(start, angle(left))) ** 2
            factors = [-chosen[0], 1] if s == 2 else [math.prod(chosen), -sum(chosen), 1]
            return sum(c * moments[k] * special.betainc(b, a + k, rest) for k, c in enumerate(factors))

        def integrand(phi):
            theta = math.sin(phi) ** 2
            log_weight = (2 * a - 1) * math.log(math.sin(phi)) + (2 * b - 1) * math.log(math.cos(phi))
            term = theta if pillai else math.tan(phi) ** 2
            inner = over([*chosen, theta], left - term, phi, tolerance / 10)
            return math.exp(log_weight - log_beta) * math.prod(theta - other for other in chosen) * inner

        kinks = [angle((left - full) / (remaining - full)) for full in range(remaining if pillai else 1)]
        kinks = [kink for kink in kinks if start + 1e-12 < kink < math.pi / 2 - 1e-12] or None
        return integrate.quad(
            integrand, start, math.pi / 2, points=kinks, epsabs=1e-15 * tolerance, epsrel=tolerance, limit=200
        )[0]

    upper = over([], value, 0, 1e-9) / over([], 0, 0, 1e-9)
    return 1 - upper, upper


def pillai_transform(s, a, b, z):
    """E[exp(zV)] times a constant, for whole a and b: each entry is then an elementary integral."""
    a, b = int(a), int(b)
    weight = {a - 1 + k: (-1) ** k * math.comb(b - 1, k) for k in range(b)}

    def moments(rate, count):  # ∫ θ^n exp(rate θ) over (0, 1)
        top = mp.exp(rate)
        found = [(top - 1) / rate]
        for n in range(1, count):
            found.append((top - n * found[-1]) / rate)
        return [sum(c * found[n + k] for n, c in weight.items()) for k in range(count - a - b + 2)]

    areas, doubled = moments(z, s + a + b - 2), moments(2 * z, 2 * (s + a + b))
    # A primitive of θ^n exp(zθ) is a polynomial times exp(zθ): keep its value at 0, and its integrals.
    at_zero, against = [1 / z], [[doubled[j] / z for j in range(s)]]
    for n in range(1, s + a + b - 2):
        at_zero.append(-n * at_zero[-1] / z)
        against.append([(doubled[n + j] - n * against[-1][j]) / z for j in range(s)])

    def entry(i, j):
        ordered = sum(c * (against[n + i][j] - at_zero[n + i] * areas[j]) for n, c in weight.items())
        return 2 * ordered - areas[i] * areas[j]

    return pfaffian(entry, areas)


@functools.cache
def pillai_series(p, h, e):
    s, a, b = shape(p, h, e)
    with mp.workdps(100 + 8 * s):  # the monomial basis loses about 6s digits
        whole = below(s, a, b, mp.mpf(1))
        return fourier_terms(lambda z: pillai_transform(s, a, b, z) / whole, s, 1e-20)


def pillai(p, h, e, value):
    with mp.workdps(50):
        lower = fourier_sum(pillai_series(p, h, e), mp.mpf(value) / min(p, h))
        return float(lower), float(1 - lower)


def tricomi_integral(a, n, z):
    """∫ l^(a − 1) (1 + l)^(−n) exp(−zl) dl."""
    terms = mp.mp.dps + int((1.2 * mp.mp.dps + n) ** 2 / mp.sqrt(z).real ** 2)
    return by_recurrence(a, n, z, terms) if terms < 2000 else by_kummer(a, n, z)


def by_recurrence(a, n, z, terms):
    """For large z. With θ^k under the integral the values obey a recurrence and have a known weighted sum."""
    ratio, total = 0, 1
    for k in range(terms, 0, -1):
        ratio = (a + k - 1) / (a + n + 2 * k - 1 + z - (n + k) * ratio)
        total = 1 + (n + k - 1) / k * ratio * total
    return mp.gamma(a) / (z**a * total)


def by_kummer(a, n, z):
    """For small z, from Kummer's functions, with n nudged off their poles."""
    bits = mp.mp.prec
    extra = bits + 100
    while True:  # the two terms cancel, by more as n and z grow
        with mp.extraprec(extra):
            nudged = n + mp.ldexp(1, -bits)
            regular = mp.beta(a, nudged - a) * mp.hyp1f1(a, a + 1 - nudged, z)
            total = regular + mp.gamma(a - nudged) * z ** (nudged - a) * mp.hyp1f1(nudged, nudged + 1 - a, z)
        if mp.mag(regular) - mp.mag(total) < extra - 20:
            return total
        extra *= 2


def hotelling_transform(s, a, b, z):
    """E[exp(−zU)] times a constant, for odd s.

    With w = l^(a − 1) (1 + l)^(−n) exp(−zl), the derivative of l^(j + 1) (1 + l) w gives a recurrence
    in j for the entries. It leaves the entry (0, 1) open, and at odd s the Pfaffian does not depend on it.
    """

    def follow(j, a, n, z, first, second):
        return ((a + j) * first + (a + j + 1 - n - z) * second) / z

    def moments(a, n, z, count):
        found = [tricomi_integral(a + k, n, z) for k in (0, 1)]
        for j in range(count - 2):
            found.append(follow(j, a, n, z, *found[-2:]))
        return found

    n = a + b + s - 1
    squared = moments(2 * a, 2 * n - 1, 2 * z, 2 * s)

    @functools.cache
    def entry(i, j):
        if j <= i:
            return 0 if i == j else -entry(j, i)
        if j == 1:
            return squared[0]
        return follow(j - 2, a, n, z, entry(i, j - 2), entry(i, j - 1)) + 2 * squared[i + j - 2] / z

    return pfaffian(entry, moments(a, n, z, s))


def hotelling(p, h, e, value):
    s, a, b = shape(p, h, e)

    def lower():
        with mp.extradps(6 * s):
            whole = below(s, a, b, mp.mpf(1))

        def transform(z):
            with mp.extradps(s * (4 + 2 * int(math.log10(1 + value)))):  # each step divides by z
                return hotelling_transform(s, a, b, z) / (whole * z)

        return mp.invertlaplace(transform, value, method="cohen")

    return settled(lower, 14)


DESIGNS = [
    (2, 2, 2),
    (3, 2, 4),
    (3, 3, 3),
    (3, 3, 4),
    (3, 4, 12),
    (300, 3, 300),
    (1000, 3, 1500),
    (3, 999, 40),
]
MANY = [(5, 5, 5), (4, 7, 10**6), (7, 5, 10**9), (20, 20, 20), (25, 20, 60), (20, 150, 10**6), (40, 45, 100)]
SMALL = [
    (2, 2, 2),
    (2, 2, 3),
    (5, 2, 30),
    (2, 40, 3),
    (3, 3, 3),
    (3, 3, 4),
    (4, 3, 4),
    (4, 3, 30),
    (3, 12, 8),
]
KINKED = [(3, 3, 3), (3, 3, 4), (3, 4, 3), (3, 3, 5)]
BOTH_ENDS = [-1e-25, -1e-3, 0.4, 0.02, 1e-7, 1e-25]  # a negative number asks for a lower tail
PLAN = [
    ("wilks", wilks, DESIGNS + MANY, BOTH_ENDS),
    ("roy", roy, DESIGNS + MANY, [*BOTH_ENDS, 1e-100]),
    ("pillai", functools.partial(cubature, "pillai"), SMALL, [-0.01, -0.25, 0.5, 0.23, 0.05, 1e-5]),
    ("hotelling", functools.partial(cubature, "hotelling"), SMALL, [-0.01, 0.5, 0.05, 1e-3]),
    (
        "pillai",
        pillai,
        [(5, 6, 8), (7, 6, 40), (12, 15, 17), (20, 21, 61), (40, 41, 45)],
        [-1e-8, 0.5, 0.05, 1e-8],
    ),
    ("hotelling", hotelling, [(5, 5, 5), (5, 8, 6), (9, 5, 80), (60, 7, 75)], [-1e-9, 0.05, 1e-15]),
    ("hotelling", hotelling, [(21, 22, 60)], [0.05, 1e-9]),
]


def jobs():
    for name, method, designs, qs in PLAN:
        for design, q in itertools.product(designs, qs):
            distribution = getattr(distributions, name)(*design)
            value = float(f"{distribution.ppf(-q) if q < 0 else distribution.isf(q):.12g}")
            if distribution.support()[0] < value < distribution.support()[1]:
                yield name, method, design, value
    # Pillai's density has a kink at each whole number, where its series is slowest.
    for design, value in itertools.product(KINKED, [0.98, 0.997, 1.0, 1.01, 1.997, 2.0, 2.001]):
        yield "pillai", functools.partial(cubature, "pillai"), design, value


def main():
    cases = [
        [name, *design, value, *method(*design, value)] for name, method, design, value in tqdm(list(jobs()))
    ]
    rows = ",\n".join(json.dumps(case) for case in cases)
    columns = json.dumps(["statistic", "p", "h", "e", "value", "cdf", "sf"])
    target = Path(__file__).with_suffix(".json")
    target.write_text(f'{{"columns": {columns}, "cases": [\n{rows}\n]}}\n')


if __name__ == "__main__":
    main()
