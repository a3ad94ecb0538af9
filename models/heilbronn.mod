# Points in the unit square whose smallest triangle is as large as possible (Heilbronn).
param n integer >= 3;
set POINTS := 1..n;
set TRIPLES := {i in POINTS, j in POINTS, k in POINTS: i < j and j < k};

var x {POINTS} >= 0, <= 1;
var y {POINTS} >= 0, <= 1;
var area >= 0, <= 1;

maximize smallest_triangle: area;

subject to large {(i, j, k) in TRIPLES}:
  abs((x[j] - x[i]) * (y[k] - y[i]) - (x[k] - x[i]) * (y[j] - y[i])) / 2 >= area;
