//! Chooses the variable on which to split a region.

use super::crowd::Crowd;
use super::frame::Frame;
use super::knob;
use super::region::Region;
use super::tangents::Tangents;

pub struct Scores {
    scores: Vec<f64>,
    /// The reciprocal of each variable's width at the root.
    units: Vec<f64>,
    k: [f64; 10],
}

impl Scores {
    pub fn new(frame: &Frame) -> Self {
        let widths = frame.root.iter().flatten().map(|bounds| bounds.width());
        Self {
            scores: Vec::new(),
            units: widths
                .map(|width| if width > 0.0 { 1.0 / width } else { 0.0 })
                .collect(),
            k: [
                knob("MODE", 0.0),
                knob("POW", 1.0),
                knob("DUAL", 0.0),
                knob("CROWD", 1e6),
                knob("BASE", 0.0),
                knob("FLOOR", 1e-3),
                knob("ERR", 0.0),
                knob("UND", 1.0),
                knob("VP", 1.0),
                knob("SLOPE", 1.0),
            ],
        }
    }

    /// As a share of the root's.
    pub fn width(&self, region: &Region, variable: usize) -> f64 {
        region.bounds[variable].width() * self.units[variable]
    }

    #[inline(always)]
    pub fn choose(
        &mut self,
        frame: &Frame,
        region: &Region,
        crowds: &[Crowd],
        tangents: &Tangents,
    ) -> Option<usize> {
        let [
            mode,
            pow,
            dual,
            crowd_factor,
            base,
            at_lp,
            err,
            und,
            vp,
            slope_w,
        ] = self.k;
        self.scores.clear();
        self.scores.resize(region.bounds.len(), 0.0);
        let mut total = 0.0;
        for line in &tangents.lines {
            let slopes = if mode > 0.0 {
                tangents.slopes(line)
            } else {
                tangents.curved_slopes(line)
            };
            let reach: f64 = slopes.iter().map(|term| term.1.abs()).sum::<f64>() + line.error;
            let mut weight = base - line.spare / reach;
            if weight > 0.0 && weight.is_finite() {
                if vp != 1.0 {
                    weight = weight.powf(vp);
                }
                weight *= if line.is_valid { 1.0 } else { und };
                for &(variable, slope) in slopes {
                    let share = weight * (slope_w * slope.abs() / reach + (1.0 - slope_w) * 0.2);
                    self.scores[variable as usize] += share;
                    total += share;
                }
            }
        }
        if dual > 0.0 {
            let sum: f64 = tangents
                .weights
                .iter()
                .map(|&(line, weight)| weight * tangents.lines[line].error)
                .sum();
            for &(line, weight) in &tangents.weights {
                let line = &tangents.lines[line];
                for &(variable, slope) in tangents.curved_slopes(line) {
                    let share = err * slope.abs() / line.reach + (1.0 - err) * 0.2;
                    self.scores[variable as usize] +=
                        dual * (total + 1e-9) * weight * line.error / (sum + 1e-300) * share;
                }
            }
        }
        let floor = at_lp * total / self.scores.len() as f64 + 1e-30;
        for &variable in &frame.splittable {
            self.scores[variable] =
                (self.scores[variable] + floor) * self.width(region, variable).powf(pow);
        }
        for crowd in crowds {
            for slot in crowd.slots(&frame.classes) {
                let variables = crowd.variables(&frame.classes, slot);
                let first = variables.clone().next()?;
                let sum: f64 = variables.map(|variable| self.scores[variable]).sum();
                self.scores[first] = sum
                    * if self.width(region, first) > 0.02 {
                        crowd_factor
                    } else {
                        1.0
                    };
            }
        }
        let can_split = |&variable: &usize| {
            self.width(region, variable) > 1e-7
                && (!frame.system.variables[variable].is_integer
                    || region.bounds[variable].width() > 0.5)
        };
        frame
            .splittable
            .iter()
            .copied()
            .filter(can_split)
            .max_by(|&a, &b| self.scores[a].total_cmp(&self.scores[b]))
    }
}
