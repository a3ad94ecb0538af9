# Points in the unit square, as far apart as possible (Costa). alpha is the squared distance.
param n integer >= 2;
set POINTS := 1..n;
set PAIRS := {i in POINTS, j in POINTS: i < j};

var x {POINTS} >= 0, <= 1;
var y {POINTS} >= 0, <= 1;
var alpha;

maximize squared_distance: alpha;

subject to apart {(i, j) in PAIRS}:
  x[i]^2 + x[j]^2 - 2 * x[i] * x[j] + y[i]^2 + y[j]^2 - 2 * y[i] * y[j] >= alpha;
