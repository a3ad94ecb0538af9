//! A layout as an SVG picture: from above in the plane, and sorted by depth in space. Further
//! dimensions are projected onto the first three axes.

mod scene;
mod solid;
#[cfg(test)]
mod tests;

use self::scene::{Item, Scene, State};
use self::solid::{Solid, Vector, dot, hull, view_axes};
use super::{escape_xml, number};
use crate::packing::{Layout, Problem};

/// In pixels: the longer side of the drawing, the space round it and the height of a line of text.
const SIDE: f64 = 640.0;
const BORDER: f64 = 20.0;
const LINE: f64 = 22.0;

const INK: &str = "#263238";
const CONTACT: &str = "#0d3c61";
const ZONE: &str = "#9e9e9e";
/// Per state: its name, and its light and dark colour. These stay apart for colour-blind readers.
const STYLES: [(State, &str, &str, &str); 3] = [
    (State::Held, "held", "#a9d3f2", "#2f7fb8"),
    (State::Loose, "loose", "#ffe3a3", "#d99400"),
    (State::Overlapping, "overlapping", "#ff9c8a", "#b3200a"),
];

/// The picture, with a caption that names the problem and the objective's value.
pub fn svg(problem: &Problem, layout: &Layout, objective: Option<f64>) -> String {
    let caption = &problem.to_string();
    let scene = Scene::new(problem, layout);
    let view = View::new(&scene);
    let mut lines = vec![format!(
        r##"<path d="{}" fill="#fafafa" stroke="{INK}" stroke-width="1.5"/>"##,
        view.outline(&scene.container)
    )];
    let zones: Vec<(f64, String)> = scene
        .zones
        .iter()
        .filter(|zone| !zone.corners.is_empty())
        .map(|zone| view.zone(zone))
        .collect();
    if scene.is_flat {
        lines.extend(zones.into_iter().map(|zone| zone.1));
        lines.extend(scene.items.iter().map(|item| view.item(item)));
        let contacts = scene
            .contacts
            .iter()
            .map(|pair| view.segment(pair.map(|item| scene.items[item].centre)));
        lines.push(stroke(&contacts.collect::<String>(), CONTACT, view.pen));
    } else {
        lines.push(stroke(&view.edges(&scene.container, false), ZONE, 1.0));
        lines.extend(in_depth(&scene, &view, zones));
        lines.push(stroke(&view.edges(&scene.container, true), INK, 1.5));
    }
    let [width, height] = [
        view.size[0].max(SIDE) + 2.0 * BORDER,
        view.size[1] + 2.0 * BORDER,
    ];
    lines.push(text(BORDER, height + 0.4 * LINE, &escape_xml(caption)));
    lines.push(legend(&scene, problem.dimension, height + 1.5 * LINE));
    lines.extend(objective.map(|_| {
        text(
            BORDER,
            height + 2.6 * LINE,
            &format!("objective {}", number(objective)),
        )
    }));
    let height = height + (2.2 + f64::from(objective.is_some())) * LINE;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <title>{}</title>\n<defs>{}</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}\n</svg>\n",
        escape_xml(caption),
        if scene.is_flat {
            String::new()
        } else {
            gradients()
        },
        lines.join("\n")
    )
}

/// Items, contacts and zones, from the back to the front.
fn in_depth(
    scene: &Scene,
    view: &View,
    mut layers: Vec<(f64, String)>,
) -> impl Iterator<Item = String> {
    layers.extend(
        scene
            .items
            .iter()
            .map(|item| (view.depth(item.centre), view.item(item))),
    );
    layers.extend(scene.contacts.iter().map(|pair| {
        let ends = pair.map(|item| scene.items[item].centre);
        (
            view.depth(ends[0]).max(view.depth(ends[1])),
            stroke(&view.segment(ends), CONTACT, 0.7 * view.pen),
        )
    }));
    layers.sort_by(|a, b| a.0.total_cmp(&b.0));
    layers.into_iter().map(|layer| layer.1)
}

fn gradients() -> String {
    let gradient = |(_, name, light, dark)| {
        format!(
            "<radialGradient id=\"{name}\" cx=\"0.36\" cy=\"0.32\" r=\"0.75\"><stop \
             stop-color=\"white\"/><stop offset=\"0.35\" stop-color=\"{light}\"/><stop \
             offset=\"1\" stop-color=\"{dark}\"/></radialGradient>"
        )
    };
    STYLES.map(gradient).concat()
}

fn legend(scene: &Scene, dimension: usize, y: f64) -> String {
    let (mut legend, mut x) = (String::new(), BORDER);
    let mut add = |symbol: &dyn Fn(f64) -> String, label: String| {
        legend += &(symbol(x) + &text(x + 19.0, y, &label));
        x += 34.0 + 7.5 * label.len() as f64;
    };
    let dot = |x: f64, fill: &str, line: &str| {
        format!(
            r#"<circle cx="{:.0}" cy="{:.0}" r="6" fill="{fill}" stroke="{line}"/>"#,
            x + 7.0,
            y - 4.0
        )
    };
    for (state, name, light, dark) in STYLES {
        match scene
            .items
            .iter()
            .filter(|item| item.state == state)
            .count()
        {
            0 => {}
            count => add(&|x| dot(x, light, dark), format!("{count} {name}")),
        }
    }
    add(
        &|x| stroke(&format!("M{x:.0} {:.0}h14", y - 4.0), CONTACT, 1.5),
        format!("contacts: {}", scene.contacts.len()),
    );
    if !scene.zones.is_empty() {
        add(&|x| dot(x, ZONE, INK), "prohibited".into());
    }
    if dimension > 3 {
        add(&|_| String::new(), format!("axes 1 to 3 of {dimension}"));
    }
    legend
}

fn text(x: f64, y: f64, escaped: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" fill="{INK}">{escaped}</text>"#)
}

fn stroke(path: &str, colour: &str, width: f64) -> String {
    match path {
        "" => String::new(),
        _ => format!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.2}" stroke-linecap="round"/>"#
        ),
    }
}

/// A parallel projection onto pixels.
struct View {
    /// Right, down and towards the eye.
    axes: [Vector; 3],
    origin: [f64; 2],
    scale: f64,
    size: [f64; 2],
    /// The width of a line, which thins with the items.
    pen: f64,
    is_flat: bool,
}

impl View {
    fn new(scene: &Scene) -> Self {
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
        let spans = ends.map(|ends| (ends[1] - ends[0]).max(1e-300));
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

    fn depth(&self, point: Vector) -> f64 {
        dot(point, self.axes[2])
    }

    fn segment(&self, ends: [Vector; 2]) -> String {
        let [[x, y], [u, v]] = ends.map(|end| self.pixel(end));
        format!("M{x:.1} {y:.1}L{u:.1} {v:.1}")
    }

    fn outline(&self, solid: &Solid) -> String {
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
    fn edges(&self, solid: &Solid, is_visible: bool) -> String {
        let edges = solid.edges.iter().filter(|edge| {
            edge.normals.iter().any(|&normal| self.depth(normal) > 0.0) == is_visible
        });
        edges.map(|edge| self.segment(edge.ends)).collect()
    }

    /// The zone's depth and its drawing.
    fn zone(&self, zone: &Solid) -> (f64, String) {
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

    fn item(&self, item: &Item) -> String {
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
