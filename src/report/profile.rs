//! A performance profile (Dolan and Moré, 2002) as SVG.

use super::escape_xml;

/// Shorter times are start-up noise, and count as this many seconds.
const RESOLUTION: f64 = 1e-3;
const LEFT: f64 = 70.0;
const TOP: f64 = 20.0;
const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 300.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
];

/// A solver's name, and for each model its seconds if it solved the model.
pub type Times = (String, Vec<Option<f64>>);

/// For each solver, the share of models solved within a factor of the fastest solver's time.
pub fn performance_profile(solvers: &[Times]) -> String {
    let models = solvers.first().map_or(0, |(_, times)| times.len());
    let ratios: Vec<_> = solvers
        .iter()
        .map(|(_, times)| sorted_ratios(times, solvers))
        .collect();
    let largest = ratios.iter().flatten().copied().fold(1.0, f64::max);
    let decades = largest.log10().floor() + 1.0;
    let x = |ratio: f64| LEFT + WIDTH * ratio.log10() / decades;
    let y = |share: f64| TOP + HEIGHT * (1.0 - share);
    let (right, bottom) = (LEFT + WIDTH, TOP + HEIGHT);

    let height = bottom + 60.0 + 20.0 * solvers.len() as f64;
    let mut lines = vec![
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"640\" height=\"{height}\" \
             viewBox=\"0 0 640 {height}\" font-family=\"sans-serif\" font-size=\"13\">"
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
        label(
            LEFT + WIDTH / 2.0,
            bottom + 40.0,
            "middle",
            "time as a multiple of the fastest solver's",
        ),
        format!(
            r#"<g transform="rotate(-90)">{}</g>"#,
            label(
                -y(0.5),
                18.0,
                "middle",
                &format!("share of {models} models solved")
            )
        ),
    ];
    for factor in (0..=decades as i32).map(|decade| 10_f64.powi(decade)) {
        lines.push(stroke(
            &format!("M{:.1} {TOP}V{bottom}", x(factor)),
            "#ddd",
            1,
        ));
        lines.push(label(
            x(factor),
            bottom + 18.0,
            "middle",
            &factor.to_string(),
        ));
    }
    for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
        lines.push(stroke(&format!("M{LEFT} {}H{right}", y(share)), "#ddd", 1));
        lines.push(label(
            LEFT - 8.0,
            y(share) + 4.0,
            "end",
            &format!("{}%", share * 100.0),
        ));
    }
    for (position, ((name, _), ratios)) in solvers.iter().zip(&ratios).enumerate() {
        let colour = COLOURS[position % COLOURS.len()];
        let steps: String = (ratios.iter().zip(1..))
            .map(|(&ratio, solved)| {
                format!(
                    "H{:.1}V{:.1}",
                    x(ratio),
                    y(f64::from(solved) / models as f64)
                )
            })
            .collect();
        let row = bottom + 62.0 + 20.0 * position as f64;
        lines.push(stroke(
            &format!("M{LEFT} {bottom}{steps}H{right}M{LEFT} {row}h24"),
            colour,
            2,
        ));
        lines.push(label(LEFT + 32.0, row + 4.0, "start", name));
    }
    lines.join("\n") + "\n</svg>\n"
}

fn sorted_ratios(times: &[Option<f64>], solvers: &[Times]) -> Vec<f64> {
    let fastest = |model: usize| {
        solvers
            .iter()
            .filter_map(|(_, times)| times[model])
            .fold(f64::INFINITY, f64::min)
    };
    let mut ratios: Vec<_> = (times.iter().enumerate())
        .filter_map(|(model, &time)| Some(time?.max(RESOLUTION) / fastest(model).max(RESOLUTION)))
        .collect();
    ratios.sort_by(f64::total_cmp);
    ratios
}

fn stroke(path: &str, colour: &str, width: u8) -> String {
    format!(r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>"#)
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#,
        escape_xml(text)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_solver_steps_up_at_its_ratio_to_the_fastest() {
        let svg = performance_profile(&[
            ("a".into(), vec![Some(1.0), Some(2.0)]),
            ("<b>".into(), vec![Some(10.0), None]),
        ]);
        assert!(svg.contains("M70 320H70.0V170.0H70.0V20.0H610"));
        assert!(svg.contains("M70 320H340.0V170.0H610"));
        assert!(svg.contains("&lt;b&gt;"));
    }
}
