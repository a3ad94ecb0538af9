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
                knob("POW", 2.0),
                knob("DUAL", 0.0),
                knob("CROWD", 1e6),
                knob("BASE", 0.3),
                knob("ATLP", 0.0),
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
        let level = frame.system.level().map(|level| level.0);
        let mut total = 0.0;
        let mut point = if at_lp > 0.0 {
            tangents.point.clone()
        } else {
            tangents.centre.clone()
        };
        if let Some((level, worst)) = super::propagate::worst_level(&frame.system, &region.bounds) {
            point[level as usize] = worst;
        }
        for line in &tangents.lines {
            let slopes = tangents
                .slopes(line)
                .iter()
                .filter(|term| Some(term.0 as usize) != level);
            let reach: f64 = slopes.clone().map(|term| term.1.abs()).sum::<f64>() + line.error;
            let value = if mode == 0.0 {
                frame.system.rows[line.row].value(&point)
            } else {
                line.value - mode * line.error
                    + tangents
                        .slopes(line)
                        .iter()
                        .filter(|term| Some(term.0 as usize) == level)
                        .map(|term| term.1.abs())
                        .sum::<f64>()
            };
            let mut weight = (base - value / reach).max(0.0);
            if weight > 0.0 && weight.is_finite() {
                if vp != 1.0 {
                    weight = weight.powf(vp);
                }
                weight *= if line.is_valid { 1.0 } else { und };
                if err > 0.0 {
                    weight *= reach;
                }
                for &(variable, slope) in slopes {
                    let share = weight
                        * if slope_w == 1.0 {
                            slope.abs() / reach
                        } else {
                            (slope.abs() / reach).powf(slope_w)
                        };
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
                for &(variable, slope) in tangents.slopes(line) {
                    let share = if slope_w == 1.0 {
                        slope.abs() / line.reach
                    } else {
                        (slope.abs() / line.reach).powf(slope_w)
                    };
                    self.scores[variable as usize] +=
                        dual * (total + 1e-9) * weight * line.error / (sum + 1e-300) * share;
                }
            }
        }
        let floor = 1e-3 * total / self.scores.len() as f64 + 1e-30;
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
