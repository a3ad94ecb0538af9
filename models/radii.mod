# Circles in the unit square, with the largest sum of radii.
param n integer >= 1;
set CIRCLES := 1..n;
set AXES := 1..2;

var x {CIRCLES, AXES} >= 0, <= 1;
var r {CIRCLES} >= 0, <= 0.5;

maximize total: sum {i in CIRCLES} r[i];

subject to above {i in CIRCLES, k in AXES}: x[i, k] >= r[i];
subject to below {i in CIRCLES, k in AXES}: x[i, k] + r[i] <= 1;
subject to apart {i in CIRCLES, j in CIRCLES: i < j}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= (r[i] + r[j])^2;
