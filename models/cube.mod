# Unit spheres in the smallest cube (Huang and Yu).
param n integer >= 1;
param d integer >= 1, default 3;
set SPHERES := 1..n;
set AXES := 1..d;

var x {SPHERES, AXES} >= 1;
var edge >= 0;

minimize side: edge;

subject to apart {i in SPHERES, j in SPHERES: i < j}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= 4;
subject to below {i in SPHERES, k in AXES}: x[i, k] + 1 <= edge;
