# Do n unit circles fit a square of side 2 S? They do if and only if alpha >= 1
# (Costa, Hansen and Liberti).
param n integer >= 2;
param S > 1;
set CIRCLES := 1..n;
set AXES := 1..2;

var x {CIRCLES, AXES} >= 1 - S, <= S - 1;
var alpha;

maximize squared_radius: alpha;

subject to apart {i in CIRCLES, j in CIRCLES: i < j}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= 4 * alpha;
