//! Prohibited zones, as the command line spells them.
//!
//! The centres that a zone forbids are the zone grown by the item's radius. Growing rounds the
//! corners, so a polygon or a box becomes several [`Piece`]s whose union is exactly that set.

use std::str::FromStr;

use super::face::{Face, polygon_faces};
use super::{parse_numbers, split_kind};
use crate::packing::Shape;

/// A centre is outside this part when its level is at least `offset + growth * radius`.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub shape: Shape,
    pub offset: f64,
    pub growth: f64,
}

/// An intersection of parts.
pub(super) type Piece = Vec<Part>;

/// A prohibited zone: the intersection of some solids.
#[derive(Clone, Debug, PartialEq)]
pub struct Obstacle {
    text: String,
    solids: Vec<Solid>,
}

#[derive(Clone, Debug, PartialEq)]
enum Solid {
    Ball(Vec<f64>),
    Cylinder(Vec<f64>),
    Box(Vec<f64>),
    HalfSpace(Face),
    Polygon(Vec<Vec<f64>>, Vec<Face>),
}

impl FromStr for Obstacle {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // A plus before a letter joins solids; any other is part of a number.
        let mut joins: Vec<usize> = (text.match_indices('+').map(|(place, _)| place))
            .filter(|place| {
                text[place + 1..]
                    .trim_start()
                    .starts_with(char::is_alphabetic)
            })
            .collect();
        joins.push(text.len());
        let starts = std::iter::once(0).chain(joins.iter().map(|place| place + 1));
        let solids = starts
            .zip(&joins)
            .map(|(start, &end)| Solid::parse(&text[start..end]));
        Ok(Self {
            text: text.into(),
            solids: solids.collect::<Result<_, _>>()?,
        })
    }
}

impl Obstacle {
    /// The unbounded cylinder in the middle of an annulus.
    pub(super) fn core(radius: f64) -> Self {
        Self {
            text: "core".into(),
            solids: vec![Solid::Cylinder(vec![0.0, 0.0, radius])],
        }
    }

    /// Exact for one ball, unbounded cylinder, half-space or polygon, and for a box in up to three
    /// dimensions. Otherwise an item must lie wholly outside one part, as in Stoyan et al. (2020).
    pub(super) fn pieces(&self, dimension: usize) -> Result<Vec<Piece>, String> {
        let mut parts = Vec::new();
        for solid in &self.solids {
            let named = |cause| format!("zone `{}`: {cause}", self.text);
            parts.extend(solid.parts(dimension).map_err(named)?);
        }
        Ok(match &self.solids[..] {
            [Solid::Polygon(corners, faces)] => rounded_polygon(corners, faces, parts, dimension),
            [Solid::Box(ends)] if dimension <= 3 => rounded_box(ends, dimension),
            _ => vec![parts],
        })
    }
}

impl Solid {
    fn parse(text: &str) -> Result<Self, String> {
        match split_kind(text) {
            ("ball", values) => Ok(Self::Ball(parse_numbers(values)?)),
            ("cylinder", values) => Ok(Self::Cylinder(parse_numbers(values)?)),
            ("box", values) => Ok(Self::Box(parse_numbers(values)?)),
            ("halfspace", values) => Ok(Self::HalfSpace(Face::new(&parse_numbers(values)?)?)),
            ("polygon", values) => {
                let corners: Result<Vec<_>, _> = values.split('/').map(parse_numbers).collect();
                let corners = corners?;
                let faces = polygon_faces(&corners)?;
                Ok(Self::Polygon(corners, faces))
            }
            (kind, _) => Err(format!(
                "unknown zone `{kind}`: use ball, cylinder, box, polygon or halfspace"
            )),
        }
    }

    fn parts(&self, dimension: usize) -> Result<Vec<Part>, String> {
        let round = |centre: &[f64], radius: f64| match radius >= 0.0 {
            true => Ok(ball((1 << centre.len()) - 1, centre, radius, dimension)),
            false => Err(format!("the radius {radius} is negative")),
        };
        let between = |axis: usize, lower: f64, upper: f64| match lower < upper {
            true => Ok(slab(axis, lower, upper, 1.0, dimension)),
            false => Err(format!("{lower} is not below {upper}")),
        };
        match self {
            Self::Ball(values) if values.len() == dimension + 1 => {
                Ok(vec![round(&values[..dimension], values[dimension])?])
            }
            Self::Ball(_) => Err(format!("give {dimension} coordinates and a radius")),
            Self::Cylinder(values) => match values[..] {
                [x, y, radius] if dimension >= 2 => Ok(vec![round(&[x, y], radius)?]),
                [x, y, radius, lower, upper] if dimension >= 3 => {
                    let [bottom, top] = between(2, lower, upper)?;
                    Ok(vec![round(&[x, y], radius)?, bottom, top])
                }
                _ => Err("give x,y,radius, and from three dimensions on perhaps bottom,top".into()),
            },
            Self::Box(ends) if ends.len() == 2 * dimension => (0..dimension)
                .map(|axis| between(axis, ends[axis], ends[dimension + axis]))
                .collect::<Result<Vec<_>, _>>()
                .map(|slabs| slabs.concat()),
            Self::Box(_) => Err(format!(
                "give two opposite corners: {} numbers",
                2 * dimension
            )),
            Self::HalfSpace(face) if face.normal.len() == dimension => {
                Ok(vec![flat(face, 1.0, dimension)])
            }
            Self::HalfSpace(_) => Err(format!("give {dimension} coefficients and a limit")),
            Self::Polygon(_, faces) if dimension >= 2 => Ok(faces
                .iter()
                .map(|face| flat(face, 1.0, dimension))
                .collect()),
            Self::Polygon(..) => Err("a polygon needs two dimensions".into()),
        }
    }
}

fn ball(axes: u32, centre: &[f64], offset: f64, dimension: usize) -> Part {
    let mut centre = centre.to_vec();
    centre.resize(dimension, 0.0);
    Part {
        shape: Shape::Ball { axes, centre },
        offset,
        growth: 1.0,
    }
}

fn flat(face: &Face, growth: f64, dimension: usize) -> Part {
    Part {
        shape: face.shape(dimension),
        offset: face.offset,
        growth,
    }
}

fn slab(axis: usize, lower: f64, upper: f64, growth: f64, dimension: usize) -> [Part; 2] {
    [(-1.0, -lower), (1.0, upper)].map(|(sign, offset)| {
        let mut normal = vec![0.0; dimension];
        normal[axis] = sign;
        flat(&Face { normal, offset }, growth, dimension)
    })
}

/// The grown sides with each corner cut along the chord of its arc, and a disc at each corner.
fn rounded_polygon(
    corners: &[Vec<f64>],
    faces: &[Face],
    mut sides: Piece,
    dimension: usize,
) -> Vec<Piece> {
    let mut pieces = Vec::new();
    for (index, corner) in corners.iter().enumerate() {
        let before = &faces[(index + faces.len() - 1) % faces.len()].normal;
        let after = &faces[index].normal;
        let (a, b) = (before[0] + after[0], before[1] + after[1]);
        if let Ok(chord) = Face::new(&[a, b, a * corner[0] + b * corner[1]]) {
            sides.push(flat(&chord, a.hypot(b) / 2.0, dimension));
        }
        pieces.push(vec![ball(0b11, corner, 0.0, dimension)]);
    }
    pieces.insert(0, sides);
    pieces
}

/// The box grown along each axis alone, a cylinder round each edge and a ball at each corner.
fn rounded_box(ends: &[f64], dimension: usize) -> Vec<Piece> {
    let (lower, upper) = ends.split_at(dimension);
    let side = |axis: usize, growth| slab(axis, lower[axis], upper[axis], growth, dimension);
    let mut pieces = Vec::new();
    for axes in 1u32..1 << dimension {
        let (round, flat): (Vec<_>, Vec<_>) =
            (0..dimension).partition(|axis| axes >> axis & 1 == 1);
        let caps = || flat.iter().flat_map(|&axis| side(axis, 0.0));
        if let [axis] = round[..] {
            pieces.push(side(axis, 1.0).into_iter().chain(caps()).collect());
            continue;
        }
        for corner in (0..=axes).filter(|corner| corner & !axes == 0) {
            let mut centre = vec![0.0; dimension];
            for &axis in &round {
                centre[axis] = [lower, upper][(corner >> axis & 1) as usize][axis];
            }
            pieces.push(
                [ball(axes, &centre, 0.0, dimension)]
                    .into_iter()
                    .chain(caps())
                    .collect(),
            );
        }
    }
    pieces
}
