//! Containers, as the command line spells them.

use std::str::FromStr;

use super::face::{Face, polygon_faces};
use super::{parse_length, parse_numbers, split_kind};
use crate::packing::{Affine, Shape};

/// A container. Its free lengths are all equal to minus the problem's size.
#[derive(Clone, Debug, PartialEq)]
pub enum Container {
    /// From the origin to these sides.
    Box(Vec<Affine>),
    /// Round the origin, in any dimension.
    Ball(Affine),
    /// Round the origin in the first two axes, and from 0 to each height in the others.
    Cylinder {
        core: Option<f64>,
        radius: Affine,
        heights: Vec<Affine>,
    },
    /// Free when it is scaled about the origin.
    Polytope { faces: Vec<Face>, is_free: bool },
}

const FREE: Affine = Affine::new(0.0, -1.0);

impl FromStr for Container {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (kind, values) = split_kind(text);
        let lengths = || {
            values
                .split(',')
                .map(parse_side)
                .collect::<Result<Vec<_>, _>>()
        };
        match kind {
            "box" => Ok(Self::Box(lengths()?)),
            "ball" => Ok(Self::Ball(parse_side(values)?)),
            "cylinder" => Self::cylinder(None, &lengths()?),
            "annulus" => match lengths()?[..] {
                [core, ref rest @ ..] if core != FREE => Self::cylinder(Some(core.constant), rest),
                _ => Err("the inner radius of an annulus cannot be free".into()),
            },
            "polytope" | "polygon" => Self::polytope(kind, values),
            _ => Err(format!(
                "unknown container `{kind}`: use box, ball, cylinder, annulus, polygon or polytope"
            )),
        }
    }
}

fn parse_side(text: &str) -> Result<Affine, String> {
    match text.trim() {
        "free" => Ok(FREE),
        "" => Err("a length is missing: give a number or `free`, as in box:4,free".into()),
        text => parse_length(text).map(Affine::fixed),
    }
}

impl Container {
    fn cylinder(core: Option<f64>, lengths: &[Affine]) -> Result<Self, String> {
        let (&radius, heights) = lengths.split_first().ok_or("the outer radius is missing")?;
        if radius != FREE && core.is_some_and(|core| core >= radius.constant) {
            return Err("the inner radius must be below the outer one".into());
        }
        let heights = heights.to_vec();
        Ok(Self::Cylinder {
            core,
            radius,
            heights,
        })
    }

    fn polytope(kind: &str, values: &str) -> Result<Self, String> {
        let fixed = values.strip_suffix("/free");
        let rows = fixed.unwrap_or(values).split('/').map(parse_numbers);
        let rows = rows.collect::<Result<Vec<_>, _>>()?;
        let faces = match kind {
            "polygon" => polygon_faces(&rows)?,
            _ => rows
                .iter()
                .map(|row| Face::new(row))
                .collect::<Result<_, _>>()?,
        };
        if faces
            .iter()
            .any(|face| face.normal.len() != faces[0].normal.len())
        {
            return Err("the faces have different numbers of coefficients".into());
        }
        let is_free = fixed.is_some();
        if is_free && faces.iter().any(|face| face.offset < 0.0) {
            return Err(format!(
                "a free {kind} is scaled about the origin, so it must hold it"
            ));
        }
        Ok(Self::Polytope { faces, is_free })
    }

    /// `None` for a ball, which exists in every dimension.
    pub fn dimension(&self) -> Option<usize> {
        match self {
            Self::Box(sides) => Some(sides.len()),
            Self::Ball(_) => None,
            Self::Cylinder { heights, .. } => Some(2 + heights.len()),
            Self::Polytope { faces, .. } => Some(faces[0].normal.len()),
        }
    }

    /// The name of the free length, if there is one.
    pub fn free_name(&self) -> Option<&'static str> {
        match self {
            Self::Box(sides) => sides.contains(&FREE).then_some("length"),
            Self::Ball(radius) | Self::Cylinder { radius, .. } if *radius == FREE => Some("r0"),
            Self::Cylinder { heights, .. } => heights.contains(&FREE).then_some("height"),
            Self::Polytope { is_free, .. } => is_free.then_some("scale"),
            Self::Ball(_) => None,
        }
    }

    /// The far side on an axis along which the container starts at 0.
    pub(super) fn side(&self, axis: usize) -> Option<Affine> {
        match self {
            Self::Box(sides) => Some(sides[axis]),
            Self::Cylinder { heights, .. } => Some(heights[axis.checked_sub(2)?]),
            _ => None,
        }
    }

    /// The other walls, each with its level.
    pub(super) fn walls(&self, dimension: usize) -> Vec<(Shape, Affine)> {
        let ball = |axes| Shape::Ball {
            axes,
            centre: vec![0.0; dimension],
        };
        match self {
            Self::Box(_) => Vec::new(),
            Self::Ball(radius) => vec![(ball((1 << dimension) - 1), *radius)],
            Self::Cylinder { radius, .. } => vec![(ball(0b11), *radius)],
            Self::Polytope { faces, is_free } => (faces.iter())
                .map(|face| match is_free {
                    true => (face.shape(dimension), Affine::new(0.0, -face.offset)),
                    false => (face.shape(dimension), Affine::fixed(face.offset)),
                })
                .collect(),
        }
    }
}
