# Points on the unit sphere, as far apart as possible (Tammes). alpha is the squared distance.
param n integer >= 2;
param d integer >= 2, default 3;
set POINTS := 1..n;
set AXES := 1..d;

var x {POINTS, AXES} >= -1, <= 1;
var alpha >= 0, <= 4;

maximize squared_distance: alpha;

subject to on_sphere {i in POINTS}: sum {k in AXES} x[i, k]^2 = 1;
subject to apart {i in POINTS, j in POINTS: i < j}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= alpha;
