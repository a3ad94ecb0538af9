//! What one thread does with a region while the system alone describes the model.

use super::crowd::{self, Crowd};
use super::energy::EnergyBounder;
use super::frame::Frame;
use super::knob;
use super::propagate::{Propagator, worst_level};
use super::region::Region;
use super::score::Scores;
use super::split::{self, Regions};
use super::tangents::Tangents;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;
use crate::spatial::system::Narrowing;
use crate::tree::Search;

pub enum Step {
    Split(Regions),
    /// The region is too small for splitting it to help.
    Stuck(Region),
}

pub struct Bounder<'a> {
    frame: &'a Frame,
    search: &'a Search<'a>,
    pub propagator: Propagator<'a>,
    pub tangents: Tangents,
    pub scores: Scores,
    energy: Option<EnergyBounder<'a>>,
    processor: pulp::Arch,
    /// Proven for the last region.
    pub bound: f64,
    k: [f64; 3],
    pub stats: [[u64; 3]; 64],
}

struct Vectorised<'a, 'b>(&'a mut Bounder<'b>, Region, f64);

impl pulp::WithSimd for Vectorised<'_, '_> {
    type Output = Result<Step, Infeasible>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        self.0.expand_here(self.1, self.2)
    }
}

impl<'a> Bounder<'a> {
    pub fn new(frame: &'a Frame, search: &'a Search<'a>) -> Self {
        Self {
            frame,
            search,
            propagator: Propagator::new(&frame.system),
            tangents: Tangents::default(),
            scores: Scores::new(frame),
            energy: EnergyBounder::new(frame),
            processor: pulp::Arch::new(),
            bound: f64::NEG_INFINITY,
            k: [knob("LP", 0.1), knob("ROUNDS", 1.0), knob("TINY", 1e-4)],
            stats: [[0; 3]; 64],
        }
    }

    /// Keeps an image of each of the region's solutions whose objective is at most `cutoff`.
    pub fn expand(&mut self, region: Region, cutoff: f64) -> Result<Step, Infeasible> {
        // Wider vectors, where the processor has them. The results are the same.
        self.processor.dispatch(Vectorised(self, region, cutoff))
    }

    #[inline(always)]
    fn expand_here(&mut self, mut region: Region, cutoff: f64) -> Result<Step, Infeasible> {
        let (frame, system) = (self.frame, &self.frame.system);
        let crowds = crowd::find(&frame.classes, &region);
        self.propagate(&mut region, &crowds, cutoff)?;
        if let Some(energy) = &mut self.energy {
            self.bound = energy.tighten(&mut region, cutoff)?;
            (crowds.iter())
                .try_for_each(|crowd| crowd.share_bounds(&frame.classes, &mut region))?;
            energy.offer_point(&region, cutoff, self.search);
            let children = split::for_pattern(frame, &region, &crowds).or_else(|| {
                let (variable, preferred) = energy.choose(&region)?;
                Some(split::on_variable(
                    frame, &region, &crowds, variable, preferred,
                ))
            });
            return Ok(children.map_or(Step::Stuck(region), Step::Split));
        }
        let objective = system.objective.as_ref().expect("the system is complete");
        self.bound = objective.least(|variable| region.bounds[variable as usize]);
        if let Some(children) = split::for_pattern(frame, &region, &crowds) {
            return Ok(Step::Split(children));
        }
        self.tangents.take(system, &region);
        let widths = frame
            .splittable
            .iter()
            .map(|&variable| self.scores.width(&region, variable));
        let size = widths.clone().sum::<f64>() / frame.splittable.len() as f64;
        let bucket = ((-4.0 * size.log2()) as usize).min(63);
        let stats = &mut self.stats[bucket];
        stats[0] += 1;
        if stats[2] as f64 >= self.k[0] * stats[1] as f64 - 2.0 || stats[0] % 64 == 0 {
            stats[1] += 1;
            stats[2] += 1;
            self.bound = self
                .bound
                .max(self.tangents.solve(objective, cutoff, &mut region)?);
            stats[2] -= 1;
            self.share_bounds(&mut region, &crowds)?;
        }
        self.offer_point(&region);
        let widths = frame
            .splittable
            .iter()
            .map(|&variable| self.scores.width(&region, variable));
        let is_tiny = widths.fold(0.0, f64::max) < self.k[2];
        match self.scores.choose(frame, &region, &crowds, &self.tangents) {
            Some(variable) if !is_tiny => Ok(Step::Split(split::on_variable(
                frame,
                &region,
                &crowds,
                variable,
                self.tangents.point[variable],
            ))),
            _ => Ok(Step::Stuck(region)),
        }
    }

    #[inline(always)]
    pub fn propagate(
        &mut self,
        region: &mut Region,
        crowds: &[Crowd],
        cutoff: f64,
    ) -> Result<(), Infeasible> {
        self.propagator.run(region, cutoff)?;
        self.share_bounds(region, crowds)
    }

    pub fn share_bounds(&self, region: &mut Region, crowds: &[Crowd]) -> Result<(), Infeasible> {
        crowds
            .iter()
            .try_for_each(|crowd| crowd.share_bounds(&self.frame.classes, region))
    }

    /// Offers the LP's point, or the centre, if it satisfies the rows at the cutoff. The objective's
    /// variable first gets the best value that the others allow.
    #[inline(always)]
    fn offer_point(&mut self, region: &Region) {
        let (system, point) = (&self.frame.system, &mut self.tangents.point);
        if let Some((level, worst)) = worst_level(system, &region.bounds) {
            point[level as usize] = worst;
        }
        if !region
            .active_rows()
            .all(|row| system.rows[row].value(point) >= -1e-8)
        {
            return;
        }
        if let Some((level, coefficient)) = system.level() {
            let mut bounds: Vec<_> = point.iter().map(|&value| Interval::point(value)).collect();
            bounds[level] = system.variables[level].bounds;
            let narrowing = &mut Narrowing {
                bounds: &mut bounds,
                moved: &mut Vec::new(),
                significant: 1.0,
                level: None,
            };
            for row in system
                .rows
                .iter()
                .filter(|row| row.variables().contains(&(level as u32)))
            {
                if row.propagate(narrowing).is_err() {
                    return;
                }
            }
            point[level] = if coefficient > 0.0 {
                bounds[level].lower
            } else {
                bounds[level].upper
            };
        }
        self.search.offer(&system.user_point(point), "count tree");
    }
}
