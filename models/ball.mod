# Unit spheres in the smallest ball (Huang and Yu).
param n integer >= 1;
param d integer >= 1, default 3;
set SPHERES := 1..n;
set AXES := 1..d;

var x {SPHERES, AXES};
# Without this bound, the rows `inside` would also hold for a ball too small for one sphere.
var r0 >= 1;

minimize radius: r0;

subject to apart {i in SPHERES, j in SPHERES: i < j}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= 4;
subject to inside {i in SPHERES}:
  sum {k in AXES} x[i, k]^2 <= (r0 - 1)^2;
