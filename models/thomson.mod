# Unit charges on the unit sphere, with the least Coulomb energy (Thomson).
param n integer >= 2;
set POINTS := 1..n;
set AXES := 1..3;

# The energy is undefined where two points meet, so they start apart.
var x {i in POINTS, k in AXES} >= -1, <= 1, := sin(i * k);

minimize energy:
  sum {i in POINTS, j in POINTS: i < j} 1 / sqrt(sum {k in AXES} (x[i, k] - x[j, k])^2);

subject to on_sphere {i in POINTS}: sum {k in AXES} x[i, k]^2 = 1;
