# Points whose largest distance is as small as possible against their smallest, which is scaled
# to 1. alpha is the squared ratio.
param n integer >= 2;
param d integer >= 1, default 2;
set POINTS := 1..n;
set AXES := 1..d;
set PAIRS := {i in POINTS, j in POINTS: i < j};

# Points in a row have the ratio n - 1, so these bounds keep a copy of every best layout.
var x {POINTS, AXES} >= -n, <= n;
var alpha >= 1, <= n^2;

minimize squared_ratio: alpha;

subject to apart {(i, j) in PAIRS}: sum {k in AXES} (x[i, k] - x[j, k])^2 >= 1;
subject to near {(i, j) in PAIRS}: sum {k in AXES} (x[i, k] - x[j, k])^2 <= alpha;
