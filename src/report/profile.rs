//! A performance profile (Dolan and Moré, 2002) as SVG.

use super::escape_xml;

/// Shorter times are start-up noise, and count as this many seconds.
const RESOLUTION: f64 = 1e-3;
const LEFT: f64 = 70.0;
const TOP: f64 = 20.0;
const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 300.0;
const RIGHT: f64 = LEFT + WIDTH;
const BOTTOM: f64 = TOP + HEIGHT;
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
    let chart = Chart {
        decades: largest.log10().floor() + 1.0,
        models,
    };
    let height = BOTTOM + 60.0 + 20.0 * solvers.len() as f64;
    let mut lines = vec![
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"640\" height=\"{height}\" \
             viewBox=\"0 0 640 {height}\" font-family=\"sans-serif\" font-size=\"13\">"
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
    ];
    lines.extend(chart.titles());
    lines.extend(chart.grid());
    for (position, ((name, _), ratios)) in solvers.iter().zip(&ratios).enumerate() {
        lines.extend(chart.curve(position, name, ratios));
    }
    lines.join("\n") + "\n</svg>\n"
}

/// Ratios on a logarithmic axis, against shares of the models.
struct Chart {
    decades: f64,
    models: usize,
}

impl Chart {
    fn x(&self, ratio: f64) -> f64 {
        LEFT + WIDTH * ratio.log10() / self.decades
    }

    fn y(share: f64) -> f64 {
        TOP + HEIGHT * (1.0 - share)
    }

    fn titles(&self) -> [String; 2] {
        let across = "time as a multiple of the fastest solver's";
        let upward = format!("share of {} models solved", self.models);
        let upward = label(-Self::y(0.5), 18.0, "middle", &upward);
        [
            label(LEFT + WIDTH / 2.0, BOTTOM + 40.0, "middle", across),
            format!(r#"<g transform="rotate(-90)">{upward}</g>"#),
        ]
    }

    fn grid(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for factor in (0..=self.decades as i32).map(|decade| 10_f64.powi(decade)) {
            let x = self.x(factor);
            lines.push(stroke(&format!("M{x:.1} {TOP}V{BOTTOM}"), "#ddd", 1));
            lines.push(label(x, BOTTOM + 18.0, "middle", &factor.to_string()));
        }
        for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
            let (y, percent) = (Self::y(share), format!("{}%", share * 100.0));
            lines.push(stroke(&format!("M{LEFT} {y}H{RIGHT}"), "#ddd", 1));
            lines.push(label(LEFT - 8.0, y + 4.0, "end", &percent));
        }
        lines
    }

    /// One solver's steps, and its line in the legend.
    fn curve(&self, position: usize, name: &str, ratios: &[f64]) -> [String; 2] {
        let step = |(&ratio, solved): (&f64, u32)| {
            let share = f64::from(solved) / self.models as f64;
            format!("H{:.1}V{:.1}", self.x(ratio), Self::y(share))
        };
        let steps: String = ratios.iter().zip(1..).map(step).collect();
        let row = BOTTOM + 62.0 + 20.0 * position as f64;
        let path = format!("M{LEFT} {BOTTOM}{steps}H{RIGHT}M{LEFT} {row}h24");
        [
            stroke(&path, COLOURS[position % COLOURS.len()], 2),
            label(LEFT + 32.0, row + 4.0, "start", name),
        ]
    }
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
