//! What one thread does with a region while the system alone describes the model.

use super::crowd::{self, Crowd};
use super::energy::EnergyBounder;
use super::frame::Frame;
use super::parts::Part;
use super::payoff::Payoff;
use super::propagate::{Propagator, worst_level};
use super::region::Region;
use super::score::Scores;
use super::split::{self, Regions};
use super::tangents::Tangents;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;
use crate::spatial::plugin::{Account, Environment};
use crate::spatial::system::{Affine, Narrowing, System};
use crate::tree::Search;

/// A point is offered if it misses no row by more than this, which is well within `feastol`.
const CLEAN: f64 = 1e-8;
/// In calls of rows: what a node costs beside them, and a bound on an energy for each variable.
const NODE_WORK: u64 = 10;
const ENERGY_WORK: u64 = 10;

pub enum Step {
    Split(Regions),
    /// Splitting no longer helps.
    Stuck(Region),
}

pub struct Bounder<'a> {
    frame: &'a Frame,
    search: &'a Search<'a>,
    propagator: Propagator<'a>,
    energy: Option<EnergyBounder<'a>>,
    tangents: Tangents,
    /// `None` if the LP is switched off.
    lp: Option<(Payoff, Account)>,
    scores: Scores,
    processor: pulp::Arch,
    other_work: u64,
    /// Proven for the last region.
    pub bound: f64,
}

struct Vectorised<'a, 'b>(&'a mut Bounder<'b>, Region, f64);

impl pulp::WithSimd for Vectorised<'_, '_> {
    type Output = Result<Step, Infeasible>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        self.0.bound_and_split(self.1, self.2)
    }
}

impl<'a> Bounder<'a> {
    pub fn new(frame: &'a Frame, search: &'a Search<'a>, environment: &Environment) -> Self {
        Self {
            frame,
            search,
            propagator: Propagator::new(&frame.system),
            energy: EnergyBounder::new(frame),
            tangents: Tangents::default(),
            lp: (Part::Tangents.account(environment)).map(|account| (Payoff::default(), account)),
            scores: Scores::default(),
            processor: pulp::Arch::new(),
            other_work: 0,
            bound: f64::NEG_INFINITY,
        }
    }

    /// So far, in units of about one call of a row.
    pub fn work(&self) -> u64 {
        self.propagator.work + self.other_work
    }

    /// Keeps an image of each of the region's solutions whose objective is at most `cutoff`.
    pub fn expand(&mut self, region: Region, cutoff: f64) -> Result<Step, Infeasible> {
        // Wider vectors, where the processor has them. The results are the same.
        self.processor.dispatch(Vectorised(self, region, cutoff))
    }

    #[inline(always)]
    fn bound_and_split(&mut self, mut region: Region, cutoff: f64) -> Result<Step, Infeasible> {
        let frame = self.frame;
        self.other_work += NODE_WORK;
        let crowds = crowd::find(&frame.classes, &region);
        self.propagate(&mut region, &crowds, cutoff)?;
        if let Some(energy) = &mut self.energy {
            self.other_work += ENERGY_WORK * region.bounds.len() as u64;
            self.bound = energy.tighten(&mut region, cutoff)?;
            energy.offer_point(&region, cutoff, self.search);
        } else if let Some(objective) = &frame.system.objective {
            self.bound = objective.least(|variable| region.bounds[variable as usize]);
            if region.pattern.is_none() {
                self.relax(&mut region, objective, cutoff)?;
            }
        }
        crowd::share_bounds(&frame.classes, &crowds, &mut region)?;
        if let Some(children) = split::for_pattern(frame, &region, &crowds) {
            return Ok(Step::Split(children));
        }
        let choice = match &self.energy {
            Some(energy) => energy.choose(&region),
            None => (self.scores.choose(frame, &region, &crowds, &self.tangents))
                .map(|variable| (variable, self.tangents.point[variable])),
        };
        Ok(match choice {
            Some((variable, preferred)) => Step::Split(split::on_variable(
                frame, &region, &crowds, variable, preferred,
            )),
            None => Step::Stuck(region),
        })
    }

    #[inline(always)]
    pub fn propagate(
        &mut self,
        region: &mut Region,
        crowds: &[Crowd],
        cutoff: f64,
    ) -> Result<(), Infeasible> {
        self.propagator.run(region, cutoff)?;
        crowd::share_bounds(&self.frame.classes, crowds, region)
    }

    /// Takes the tangents, solves their LP where that has been paying, and tries its point.
    #[inline(always)]
    fn relax(
        &mut self,
        region: &mut Region,
        objective: &Affine,
        cutoff: f64,
    ) -> Result<(), Infeasible> {
        let frame = self.frame;
        let lp = self.lp.as_mut().and_then(|(payoff, account)| {
            Some((payoff.if_due(frame.mean_width(region))?, account))
        });
        self.tangents.take(&frame.system, region, lp.is_some());
        self.other_work += self.tangents.lines.len() as u64;
        if let Some((record, account)) = lp {
            let pivots = self.tangents.pivots();
            let outcome = self.tangents.solve(objective, cutoff, region);
            let work = self.tangents.pivots() - pivots;
            record.add(outcome.is_err());
            account.charge(work, usize::from(outcome.is_err()));
            self.other_work += work;
            self.bound = self.bound.max(outcome?);
        }
        let (system, point) = (&frame.system, &mut self.tangents.point);
        if let Some((level, worst)) = worst_level(system, &region.bounds) {
            point[level as usize] = worst;
        }
        if region
            .active_rows()
            .all(|row| system.rows[row].value(point) >= -CLEAN)
        {
            improve_level(system, point);
            self.search.offer(&system.user_point(point), "count tree");
        }
        Ok(())
    }
}

/// Gives the objective's only variable the best value that the others allow.
#[cold]
fn improve_level(system: &System, point: &mut [f64]) {
    let Some((level, coefficient)) = system.level() else {
        return;
    };
    let mut bounds: Vec<_> = point.iter().map(|&value| Interval::point(value)).collect();
    bounds[level] = system.variables[level].bounds;
    let narrowing = &mut Narrowing {
        bounds: &mut bounds,
        moved: &mut Vec::new(),
        significant: 1.0,
        level: None,
    };
    let mut rows = system
        .rows
        .iter()
        .filter(|row| row.variables().contains(&(level as u32)));
    if rows.all(|row| row.propagate(narrowing).is_ok()) {
        let Interval { lower, upper } = system.variables[level].round_inward(bounds[level]);
        point[level] = if coefficient > 0.0 { lower } else { upper };
    }
}
