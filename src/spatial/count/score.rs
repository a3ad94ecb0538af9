//! Chooses the variable on which to split a region.
//!
//! A variable is blamed for the rows that the centre or the LP's point violates, and for the errors of the tangents
//! that hold up the LP. Its score is that blame times its width. A crowd has the scores of all its
//! members, which a split narrows at once.

use super::crowd::Crowd;
use super::frame::Frame;
use super::region::Region;
use super::tangents::Tangents;

/// Against the root's. Tangents err by its square, which is below rounding.
const MIN_WIDTH: f64 = 1e-8;
/// Where the LP was solved, its blame counts this many times as much as the centre's.
const LP_WEIGHT: f64 = 3.0;

#[derive(Default)]
pub struct Scores {
    scores: Vec<f64>,
}

impl Scores {
    /// `None` if the best is too narrow to split.
    #[inline(always)]
    pub fn choose(
        &mut self,
        frame: &Frame,
        region: &Region,
        crowds: &[Crowd],
        tangents: &Tangents,
    ) -> Option<usize> {
        self.scores.clear();
        // Without blame, the widest wins.
        self.scores.resize(region.bounds.len(), 1e-30);
        let violation = self.blame_violations(tangents);
        self.blame_errors(tangents, LP_WEIGHT * violation.max(1e-9));
        if !tangents.weights.is_empty() {
            self.blame_lp_point(frame, tangents);
        }
        for &variable in &frame.splittable {
            self.scores[variable] *= frame.width(region, variable);
        }
        for crowd in crowds {
            for slot in crowd.slots(&frame.classes) {
                let variables = crowd.variables(&frame.classes, slot);
                let first = variables.clone().next()?;
                self.scores[first] = variables.map(|variable| self.scores[variable]).sum();
            }
        }
        let best = frame
            .splittable
            .iter()
            .copied()
            .max_by(|&a, &b| self.scores[a].total_cmp(&self.scores[b]));
        best.filter(|&variable| frame.width(region, variable) > MIN_WIDTH)
    }

    /// A row's violation, against how much it varies in the box, goes to its variables as they make
    /// it vary. Returns the total.
    #[inline(always)]
    fn blame_violations(&mut self, tangents: &Tangents) -> f64 {
        let mut total = 0.0;
        for line in tangents.lines.iter().filter(|line| line.spare < 0.0) {
            let slopes = tangents.curved_slopes(line);
            let error = line.error.abs();
            let reach = slopes.iter().map(|term| term.1.abs()).sum::<f64>() + error;
            let weight = (-line.spare / reach).min(1.0);
            if reach > 0.0 && weight > 0.0 {
                for &(variable, slope) in slopes {
                    self.scores[variable as usize] +=
                        weight * (slope.abs() + error / slopes.len() as f64) / reach;
                }
                total += weight;
            }
        }
        total
    }

    /// A degenerate LP can rest on rows whose errors are tiny, while those of others let its point
    /// through. Without this, only the former would ever be split.
    #[inline(always)]
    fn blame_lp_point(&mut self, frame: &Frame, tangents: &Tangents) {
        for line in tangents
            .lines
            .iter()
            .filter(|line| line.error > 0.0 && line.reach > 0.0)
        {
            if frame.system.rows[line.row].value(&tangents.point) < 0.0 {
                let slopes = tangents.curved_slopes(line);
                for &(variable, _) in slopes {
                    self.scores[variable as usize] +=
                        (line.error / line.reach).min(1.0) / slopes.len() as f64;
                }
            }
        }
    }

    /// Shares out `total` among the LP's tight rows, by what their errors cost its bound.
    #[inline(always)]
    fn blame_errors(&mut self, tangents: &Tangents, total: f64) {
        let costs = || {
            tangents.weights.iter().map(|&(line, weight)| {
                (
                    &tangents.lines[line],
                    weight * tangents.lines[line].error.abs(),
                )
            })
        };
        let sum: f64 = costs().map(|cost| cost.1).sum();
        for (line, cost) in costs().filter(|cost| cost.1 > 0.0) {
            let slopes = tangents.curved_slopes(line);
            for &(variable, _) in slopes {
                self.scores[variable as usize] += total * cost / (sum * slopes.len() as f64);
            }
        }
    }
}
