# Equal spheres in the unit cube, as large as possible (Djebid).
param n integer >= 1;
param d integer >= 1, default 3;
set SPHERES := 1..n;
set AXES := 1..d;

var x {SPHERES, AXES};
var r >= 0;

maximize radius: r;

subject to apart {i in SPHERES, j in SPHERES: i < j}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= 4 * r^2;
subject to above {i in SPHERES, k in AXES}: x[i, k] >= r;
subject to below {i in SPHERES, k in AXES}: x[i, k] <= 1 - r;
