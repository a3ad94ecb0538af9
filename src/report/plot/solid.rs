//! Convex solids in the first three axes, as faces that can be drawn.

use std::f64::consts::{PI, TAU};

use crate::packing::Shape;

pub type Vector = [f64; 3];

/// A corner this close to a plane, as a share of the solid's extent, is on it but for rounding.
const CLIP_TOLERANCE: f64 = 1e-12;
/// The number of facets that approximate a circle, and a sphere.
const SIDES_OF_CIRCLE: usize = 180;
const SIDES_OF_SPHERE: usize = 500;

pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

/// `a + factor * b`.
pub fn step(a: Vector, factor: f64, b: Vector) -> Vector {
    [0, 1, 2].map(|axis| a[axis] + factor * b[axis])
}

fn unit(a: Vector) -> Vector {
    step([0.0; 3], 1.0 / dot(a, a).sqrt(), a)
}

/// Right, down and towards the eye, in a picture of space.
pub fn view_axes() -> [Vector; 3] {
    let ((sine, cosine), (rise, run)) = (0.5f64.sin_cos(), 0.4f64.sin_cos());
    [
        [cosine, sine, 0.0],
        [rise * sine, -rise * cosine, -run],
        [run * sine, -run * cosine, rise],
    ]
}

/// The first three coordinates, with zeros for those that are missing.
pub fn vector(coordinates: &[f64]) -> Vector {
    [0, 1, 2].map(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

/// `normal . x <= limit`. The planes of one curved surface share their `part`.
#[derive(Clone, Copy)]
struct Plane {
    normal: Vector,
    limit: f64,
    part: usize,
}

/// A corner of a face, and the plane across the edge that starts there.
type Corner = (Vector, Option<Plane>);

/// A sharp edge, and the normals of the two faces that meet in it.
pub struct Edge {
    pub ends: [Vector; 2],
    pub normals: [Vector; 2],
}

#[derive(Default)]
pub struct Solid {
    pub corners: Vec<Vector>,
    pub edges: Vec<Edge>,
}

impl Solid {
    /// The points at which each shape's level is at most its limit, within `reach` of the origin.
    /// A flat solid is its section at height 0, and has no edges.
    pub fn new(parts: &[(Shape, f64)], is_flat: bool, reach: f64) -> Self {
        let planes: Vec<Plane> = parts
            .iter()
            .enumerate()
            .flat_map(|(part, (shape, limit))| planes(shape, *limit, part))
            .collect();
        let mut solid = Self::default();
        let floor = [Plane {
            normal: [0.0, 0.0, 1.0],
            limit: 0.0,
            part: usize::MAX,
        }];
        for (index, plane) in if is_flat { &floor[..] } else { &planes }
            .iter()
            .enumerate()
        {
            let others = planes
                .iter()
                .enumerate()
                .filter(|other| is_flat || other.0 != index);
            let face = others.fold(square(plane, reach), |face, (_, other)| {
                clipped(&face, other, reach)
            });
            solid.corners.extend(face.iter().map(|corner| corner.0));
            for (from, to) in face.iter().zip(face.iter().cycle().skip(1)) {
                if let Some(other) = from.1.filter(|other| !is_flat && other.part > plane.part) {
                    solid.edges.push(Edge {
                        ends: [from.0, to.0],
                        normals: [plane.normal, other.normal],
                    });
                }
            }
        }
        solid
    }
}

fn planes(shape: &Shape, limit: f64, part: usize) -> Vec<Plane> {
    match shape {
        _ if limit == f64::INFINITY => Vec::new(),
        // A face whose normal has a part beyond the third axis gives no edge in the projection.
        Shape::HalfSpace { normal } if normal.iter().skip(3).any(|&entry| entry != 0.0) => {
            Vec::new()
        }
        Shape::HalfSpace { normal } => vec![Plane {
            normal: vector(normal),
            limit,
            part,
        }],
        Shape::Ball { axes, centre } => {
            let shown: Vec<usize> = (0..3).filter(|axis| axes >> axis & 1 == 1).collect();
            let plane = |normal| Plane {
                normal,
                limit: dot(normal, vector(centre)) + limit,
                part,
            };
            ball_normals(&shown).into_iter().map(plane).collect()
        }
    }
}

/// The normals of the facets that approximate a ball in the `shown` axes.
fn ball_normals(shown: &[usize]) -> Vec<Vector> {
    let is_sphere = shown.len() == 3;
    let count = [0, 2, SIDES_OF_CIRCLE, SIDES_OF_SPHERE][shown.len()];
    let normal = |index: usize| {
        let share = index as f64 / count as f64;
        // Steps of the golden angle spread points evenly over a sphere.
        let (height, angle) = if is_sphere {
            let angle = index as f64 * PI * (3.0 - 5f64.sqrt());
            (1.0 - 2.0 * share - 1.0 / count as f64, angle)
        } else {
            (0.0, TAU * share)
        };
        let width = (1.0 - height * height).sqrt();
        let entries = [width * angle.cos(), width * angle.sin(), height];
        let mut normal = [0.0; 3];
        for (&axis, entry) in shown.iter().zip(entries) {
            normal[axis] = entry;
        }
        normal
    };
    // A sphere gets more sides where its outline is seen.
    let [right, down, _] = view_axes();
    let outline = (0..SIDES_OF_CIRCLE).filter(|_| is_sphere).map(|index| {
        let (sine, cosine) = (TAU * index as f64 / SIDES_OF_CIRCLE as f64).sin_cos();
        step(step([0.0; 3], cosine, right), sine, down)
    });
    (0..count).map(normal).chain(outline).collect()
}

fn square(plane: &Plane, reach: f64) -> Vec<Corner> {
    let aside = if plane.normal[0].abs() < 0.7 {
        [1.0, 0.0, 0.0]
    } else {
        [0.0, 1.0, 0.0]
    };
    let across = unit(cross(plane.normal, aside));
    let along = cross(plane.normal, across);
    let foot = step([0.0; 3], plane.limit, plane.normal);
    let corner = |(a, b): (f64, f64)| (step(step(foot, a * reach, across), b * reach, along), None);
    [(-2.0, -2.0), (2.0, -2.0), (2.0, 2.0), (-2.0, 2.0)]
        .map(corner)
        .to_vec()
}

/// The part of a convex face within `plane` (Sutherland and Hodgman).
fn clipped(face: &[Corner], plane: &Plane, reach: f64) -> Vec<Corner> {
    let excess =
        |corner: &Corner| dot(plane.normal, corner.0) - plane.limit - CLIP_TOLERANCE * reach;
    let mut kept = Vec::new();
    for (from, to) in face.iter().zip(face.iter().cycle().skip(1)) {
        let (start, end) = (excess(from), excess(to));
        if start <= 0.0 {
            kept.push(*from);
        }
        if (start <= 0.0) != (end <= 0.0) {
            let crossing = step(from.0, start / (start - end), step(to.0, -1.0, from.0));
            kept.push((crossing, if start <= 0.0 { Some(*plane) } else { from.1 }));
        }
    }
    kept
}

/// The convex hull, by Andrew's monotone chain.
pub fn hull(mut points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let mut hull: Vec<[f64; 2]> = Vec::new();
    for _ in 0..2 {
        let start = hull.len();
        for &point in &points {
            while let [.., a, b] = hull[start..]
                && (b[0] - a[0]) * (point[1] - a[1]) <= (b[1] - a[1]) * (point[0] - a[0])
            {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}
