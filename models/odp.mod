# The open-dimension problem of Stoyan et al.: given spheres in the smallest container.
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
# Each of its lengths is a constant plus a rate times the size.
set ROUND within AXES, default {};
set FLAT within AXES, default {};
set FACES default {};
param radius >= 0, default 0;
param radius_rate >= 0, default 0;
param side {FLAT} >= 0, default 0;
param side_rate {FLAT} >= 0, default 0;
param a {FACES, AXES} default 0;
param b {FACES} default 0;
param b_rate {FACES} >= 0, default 0;
param norm {f in FACES} := sqrt(sum {k in AXES} a[f, k]^2);
param largest := max {i in SPHERES} r[i];
check: card(ROUND) = 0 or radius_rate > 0 or radius >= largest;

var x {SPHERES, AXES};
var size >= if radius_rate > 0 then (largest - radius) / radius_rate else 0;

minimize free_length: size;

subject to apart {(i, j) in PAIRS}:
  sum {k in AXES} (x[i, k] - x[j, k])^2 >= (r[i] + r[j] + gap[i, j])^2;
subject to inside {i in SPHERES: card(ROUND) > 0}:
  sum {k in ROUND} x[i, k]^2 <= (radius + radius_rate * size - r[i])^2;
subject to above {i in SPHERES, k in FLAT}: x[i, k] >= r[i];
subject to below {i in SPHERES, k in FLAT}: x[i, k] + r[i] <= side[k] + side_rate[k] * size;
subject to behind {i in SPHERES, f in FACES}:
  sum {k in AXES} a[f, k] * x[i, k] + norm[f] * r[i] <= b[f] + b_rate[f] * size;
subject to clear {i in SPHERES, z in ZONES}:
  sum {k in ZONE_AXES[z]} (x[i, k] - zone_centre[z, k])^2 >= (zone_radius[z] + r[i])^2;
subject to beyond {i in SPHERES, p in BLOCKS}:
  max {f in BLOCK_FACES[p]}
    ((sum {k in AXES} block_a[p, f, k] * x[i, k] - block_b[p, f]) / block_norm[p, f]) >= r[i];
