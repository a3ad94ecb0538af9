# Heilbronn's problem in a triangle. Affine maps keep ratios of areas, so one triangle stands for
# all. share is the smallest triangle's area over the container's.
param n integer >= 3;
set POINTS := 1..n;
set TRIPLES := {i in POINTS, j in POINTS, k in POINTS: i < j and j < k};

var x {POINTS} >= 0, <= 1;
var y {POINTS} >= 0, <= 1;
var share >= 0, <= 1;

maximize smallest_triangle: share;

subject to inside {i in POINTS}: x[i] + y[i] <= 1;
subject to large {(i, j, k) in TRIPLES}:
  abs((x[j] - x[i]) * (y[k] - y[i]) - (x[k] - x[i]) * (y[j] - y[i])) >= share;
