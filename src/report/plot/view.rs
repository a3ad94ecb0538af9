//! The parts of a scene, projected onto pixels and drawn.

use super::scene::{Item, Scene};
use super::solid::{Solid, Vector, dot, hull, view_axes};
use super::style::{BORDER, INK, SIDE, STYLES, ZONE, stroke};

/// Keeps the scale finite when the whole scene is one point.
const MIN_SPAN: f64 = 1e-300;

/// A parallel projection onto pixels.
pub struct View {
    /// Right, down and towards the eye.
    axes: [Vector; 3],
    origin: [f64; 2],
    scale: f64,
    pub size: [f64; 2],
    /// The width of a line, in proportion to the mean radius of the items.
    pub pen: f64,
    is_flat: bool,
}

impl View {
    pub fn new(scene: &Scene) -> Self {
        let axes = match scene.is_flat {
            true => [[1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]],
            false => view_axes(),
        };
        let ends = [0, 1].map(|axis| {
            let corners = scene.container.corners.iter().map(|&corner| (corner, 0.0));
            let balls = corners.chain(scene.items.iter().map(|item| (item.centre, item.radius)));
            let along = balls.map(|(centre, radius)| (dot(centre, axes[axis]), radius));
            along.fold([f64::MAX, f64::MIN], |ends, (at, radius)| {
                [ends[0].min(at - radius), ends[1].max(at + radius)]
            })
        });
        let spans = ends.map(|ends| (ends[1] - ends[0]).max(MIN_SPAN));
        let scale = SIDE / spans[0].max(spans[1]);
        let radii = scene.items.iter().map(|item| item.radius * scale);
        let pen = (radii.sum::<f64>() / (20 * scene.items.len().max(1)) as f64).clamp(0.1, 1.5);
        Self {
            axes,
            origin: ends.map(|ends| ends[0]),
            scale,
            size: spans.map(|span| span * scale),
            pen,
            is_flat: scene.is_flat,
        }
    }

    fn pixel(&self, point: Vector) -> [f64; 2] {
        let left = BORDER + (SIDE - self.size[0]) / 2.0;
        [0, 1].map(|axis| {
            [left, BORDER][axis] + (dot(point, self.axes[axis]) - self.origin[axis]) * self.scale
        })
    }

    pub fn depth(&self, point: Vector) -> f64 {
        dot(point, self.axes[2])
    }

    pub fn segment(&self, ends: [Vector; 2]) -> String {
        let [[x, y], [u, v]] = ends.map(|end| self.pixel(end));
        format!("M{x:.1} {y:.1}L{u:.1} {v:.1}")
    }

    pub fn outline(&self, solid: &Solid) -> String {
        let corners = hull(
            solid
                .corners
                .iter()
                .map(|&corner| self.pixel(corner))
                .collect(),
        );
        let mut corners: Vec<_> = corners
            .iter()
            .map(|[x, y]| format!("{x:.1} {y:.1}"))
            .collect();
        corners.dedup();
        if corners.is_empty() {
            String::new()
        } else {
            format!("M{}Z", corners.join("L"))
        }
    }

    /// The sharp edges that face the eye, or those that do not.
    pub fn edges(&self, solid: &Solid, is_visible: bool) -> String {
        let edges = solid.edges.iter().filter(|edge| {
            edge.normals.iter().any(|&normal| self.depth(normal) > 0.0) == is_visible
        });
        edges.map(|edge| self.segment(edge.ends)).collect()
    }

    /// The zone's depth and its drawing.
    pub fn zone(&self, zone: &Solid) -> (f64, String) {
        let depths = zone.corners.iter().map(|&corner| self.depth(corner));
        let opacity = if self.is_flat { 1.0 } else { 0.7 };
        let body = format!(
            r#"<path d="{}" fill="{ZONE}" fill-opacity="{opacity}" stroke="{INK}"/>"#,
            self.outline(zone)
        );
        (
            depths.sum::<f64>() / zone.corners.len() as f64,
            body + &stroke(&self.edges(zone, true), INK, 1.0),
        )
    }

    pub fn item(&self, item: &Item) -> String {
        let (_, name, light, dark) = STYLES[item.state as usize];
        let fill = if self.is_flat {
            light.into()
        } else {
            format!("url(#{name})")
        };
        let ([x, y], radius) = (self.pixel(item.centre), (item.radius * self.scale).max(0.5));
        format!(
            r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" fill="{fill}" stroke="{dark}" stroke-width="{:.2}"/>"#,
            0.7 * self.pen
        )
    }
}
