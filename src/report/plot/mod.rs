//! A layout as an SVG picture: from above in the plane, and sorted by depth in space. Further
//! dimensions are projected onto the first three axes.

mod figure;
mod points;
mod quadric;
mod scene;
mod solid;
mod style;
#[cfg(test)]
mod tests;
mod view;

pub use self::figure::Figure;
use self::scene::{Scene, State};
use self::style::{BORDER, CONTACT, INK, LINE, SIDE, STYLES, ZONE, stroke, text};
use self::view::View;
use super::{escape_xml, number};
use crate::packing::{Layout, Problem};

/// The picture, with a caption that names the problem and the objective's value.
pub fn svg(problem: &Problem, layout: &Layout, objective: Option<f64>) -> String {
    let scene = Scene::new(problem, layout);
    let legend = |y| legend(&scene, problem.dimension, y);
    document(&scene, &problem.to_string(), legend, objective)
}

/// The picture of a figure's points, when the model's variables have these `values`.
pub fn points_svg(figure: &Figure, values: &[f64], objective: Option<f64>) -> String {
    let scene = figure.scene(values);
    let round = figure
        .points
        .iter()
        .filter(|point| point.radius.is_some())
        .count();
    let (noun, place) = match scene.is_flat {
        true => ("circle", "the plane"),
        false => ("sphere", "space"),
    };
    let kinds = [(round, noun), (scene.items.len() - round, "point")].into_iter();
    let kinds: Vec<String> = kinds
        .filter(|kind| kind.0 > 0)
        .map(|(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" }))
        .collect();
    let items = scene.items.iter();
    let overlapping = items
        .filter(|item| item.state == State::Overlapping)
        .count();
    let note = match round {
        0 if scene.is_flat => String::new(),
        0 => "nearer points are drawn larger".into(),
        _ => format!(
            "contacts: {}, overlapping: {overlapping}",
            scene.contacts.len()
        ),
    };
    let caption = format!("{} in {place}", kinds.join(" and "));
    document(&scene, &caption, |y| text(BORDER, y, &note), objective)
}

/// `legend` draws one line at the given height.
fn document(
    scene: &Scene,
    caption: &str,
    legend: impl Fn(f64) -> String,
    objective: Option<f64>,
) -> String {
    let view = View::new(scene);
    let mut lines = drawing(scene, &view);
    let [width, height] = [
        view.size[0].max(SIDE) + 2.0 * BORDER,
        view.size[1] + 2.0 * BORDER,
    ];
    lines.push(text(BORDER, height + 0.4 * LINE, &escape_xml(caption)));
    lines.push(legend(height + 1.5 * LINE));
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

/// The container and all that is in it.
fn drawing(scene: &Scene, view: &View) -> Vec<String> {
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
        lines.extend(in_depth(scene, view, zones));
        lines.push(stroke(&view.edges(&scene.container, true), INK, 1.5));
    }
    lines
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
