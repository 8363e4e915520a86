"""The names that the tests share."""

import hepform as hf

p, q, k, l, n = hf.vectors("p q k l n")
mu, nu, ro, sg, lm, al, bt, ga, r, s, i, j = hf.indices("mu nu ro sg lm al bt ga r s i j")
A, B, C, D = hf.indices("A B C D")
a, b, c, d = hf.symbols("a b c d")
m, x, y = hf.symbols("m x y", real=True)
