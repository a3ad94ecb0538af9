# Points in the unit square with Costa's constraints (36)-(52), group by group.
# They rest on facts about optimal layouts, not on symmetry.
param n integer >= 4;
param use_sides binary, default 1;
param use_spacing binary, <= use_sides, default use_sides;
param use_ends binary, <= use_sides, default use_sides;
param use_order binary, default 1;
param use_half binary, default 1;
param use_triangle binary, <= use_order, default use_order;

# The optimal distance lies in [L, U], and some optimal layout has k points on each of two sides.
param L := sqrt(2 / (sqrt(3) * n));
param U := 1 / (n - 1) + sqrt(1 / (n - 1)^2 + 2 / (sqrt(3) * (n - 1)));
param k := use_sides * (2 + max(0, floor(1 / (2 * U) - sqrt(2) / 2)));
param tau := min(1, 2 * U);

set POINTS := 1..n;
set PAIRS := {i in POINTS, j in POINTS: i < j};
set FIRSTS := {1, n - k + 1};

var x {POINTS} >= 0, <= 1;
var y {POINTS} >= 0, <= 1;
var alpha;

maximize squared_distance: alpha;

subject to apart {(i, j) in PAIRS}:
  x[i]^2 + x[j]^2 - 2 * x[i] * x[j] + y[i]^2 + y[j]^2 - 2 * y[i] * y[j] >= alpha;

subject to on_left {i in 1..k}: x[i] = 0;
subject to on_right {i in n - k + 1..n}: x[i] = 1;
subject to spacing {f in FIRSTS, i in f + 1..f + k - 1: use_spacing = 1}:
  L <= y[i] - y[i - 1] <= tau;
subject to closer_on_left {f in FIRSTS: f > 1 and use_spacing = 1 and n mod 2 = 0}:
  y[2] - y[1] <= y[f + 1] - y[f];
subject to starts_low {f in FIRSTS: use_ends = 1}: y[f] <= tau / 2;
subject to ends_high {f in FIRSTS: use_ends = 1}: y[f + k - 1] >= max(1 - U, 1 / 2);
subject to sorted {i in k + 1..n - k - 1: use_order = 1}: x[i] <= x[i + 1];
subject to left_half {i in POINTS: i = ceil(n / 2) and use_half = 1}: x[i] <= 1 / 2;
subject to triangle {(i, j) in PAIRS: use_triangle = 1 and j > k and i <= n - k}:
  x[j] - x[i] + y[j] + y[i] >= max(1, 1 / U) * alpha;
