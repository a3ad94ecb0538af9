# The knapsack problem of Stoyan et al.: the spheres of the greatest volume that fit a container.
# With equal radii and weights of 1 it is their identical-item problem (iipp.dat).
param d integer >= 1;
param n integer >= 1;
set AXES := 1..d;
set SPHERES := 1..n;
set PAIRS := {i in SPHERES, j in SPHERES: i < j};
param r {SPHERES} > 0;
param gap {PAIRS} >= 0, default 0;

# Prohibited zones: balls, or unbounded cylinders if they are round in fewer axes. The core of an
# annular cylinder is one of these.
set ZONES default {};
set ZONE_AXES {ZONES} within AXES, default AXES;
param zone_centre {ZONES, AXES} default 0;
param zone_radius {ZONES} >= 0;

# Prohibited polytopes, a . x <= b on each face. A sphere must lie wholly beyond one face.
set BLOCKS default {};
set BLOCK_FACES {BLOCKS};
param block_a {p in BLOCKS, BLOCK_FACES[p], AXES} default 0;
param block_b {p in BLOCKS, BLOCK_FACES[p]};
param block_norm {p in BLOCKS, f in BLOCK_FACES[p]} := sqrt(sum {k in AXES} block_a[p, f, k]^2);

# The container is round in ROUND, reaches from 0 to a side in FLAT, and has the faces a . x <= b.
# Every sphere must fit it on its own.
set ROUND within AXES, default {};
set FLAT within AXES, default {};
set FACES default {};
param radius >= 0, default 0;
param side {FLAT} > 0;
param a {FACES, AXES} default 0;
param b {FACES} default 0;
param norm {f in FACES} := sqrt(sum {k in AXES} a[f, k]^2);
param weight {i in SPHERES} > 0, default r[i]^d;
check {i in SPHERES}: card(ROUND) = 0 or radius >= r[i];

var x {SPHERES, AXES};
var t {SPHERES} binary;

maximize packed: sum {i in SPHERES} weight[i] * t[i];

subject to apart {(i, j) in PAIRS}:
  t[i] * t[j] * (sum {k in AXES} (x[i, k] - x[j, k])^2 - (r[i] + r[j] + gap[i, j])^2) >= 0;
subject to inside {i in SPHERES: card(ROUND) > 0}:
  sum {k in ROUND} x[i, k]^2 <= (radius - r[i])^2;
subject to between {i in SPHERES, k in FLAT}: r[i] <= x[i, k] <= side[k] - r[i];
subject to behind {i in SPHERES, f in FACES}:
  sum {k in AXES} a[f, k] * x[i, k] + norm[f] * r[i] <= b[f];
subject to clear {i in SPHERES, z in ZONES}:
  t[i] * (sum {k in ZONE_AXES[z]} (x[i, k] - zone_centre[z, k])^2 - (zone_radius[z] + r[i])^2) >= 0;
subject to beyond {i in SPHERES, p in BLOCKS}:
  t[i] * ((max {f in BLOCK_FACES[p]}
    ((sum {k in AXES} block_a[p, f, k] * x[i, k] - block_b[p, f]) / block_norm[p, f])) - r[i]) >= 0;
