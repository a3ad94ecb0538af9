//! Iterated local search for problems whose variables are all integers. A move is judged by
//! evaluating the problem, which is far cheaper than propagating it.

use rand::Rng;

use super::toolkit::{Landscape, Score, Toolkit};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::spatial::focus::Focus;

/// The most random moves between two descents.
const MAX_KICK: usize = 5;

pub const PLUGIN: Make = |context| Some(Box::new(Walk(Landscape::new(context.problem)?)));

struct Walk(Landscape);

impl Heuristic for Walk {
    fn profile(&self) -> Profile {
        Profile {
            is_random: true,
            ..Profile::new("local search", 1.5)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        Urgency::in_turn_if(situation.has_integers)
    }

    /// Starts from the incumbent and from the node's point by turns.
    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, focus: &Focus<'a>) {
        let incumbent = toolkit
            .lifted_incumbent()
            .filter(|_| toolkit.turn().is_multiple_of(2));
        let mut home = incumbent.unwrap_or_else(|| focus.point.clone());
        for &column in &toolkit.integers {
            home[column] = home[column].round();
        }
        let mut home_score = self.descend(toolkit, &mut home);
        // Small problems have few valleys, so they get few kicks.
        let mut kicks = toolkit.integers.len();
        while kicks > 0 && !toolkit.is_spent() {
            kicks -= 1;
            let mut point = home.clone();
            for _ in 0..toolkit.random.random_range(2..=MAX_KICK) {
                nudge(toolkit, &mut point);
            }
            let score = self.descend(toolkit, &mut point);
            if score <= home_score {
                (home, home_score) = (point, score);
            }
        }
    }
}

impl Walk {
    /// Takes improving steps of one column until there is none, and tries as many of two columns.
    fn descend(&self, toolkit: &mut Toolkit, point: &mut [f64]) -> Score {
        let mut score = self.score(toolkit, point);
        let count = toolkit.integers.len();
        let (mut position, mut failures) = (toolkit.random.random_range(0..count), 0);
        while failures < count && !toolkit.is_spent() {
            position = (position + 1) % count;
            failures += 1;
            for direction in [1.0, -1.0] {
                while let Some(better) =
                    self.try_step(toolkit, point, toolkit.integers[position], direction, score)
                {
                    (score, failures) = (better, 0);
                    if toolkit.is_spent() {
                        break;
                    }
                }
            }
        }
        if score.0 == 0.0 && score.1 < toolkit.context.search.best_objective() {
            // The other columns still belong to the last step that was tried.
            self.score(toolkit, point);
            toolkit.offer(&toolkit.context.user_point(point));
        }
        score
    }

    /// A step that only a row stands in the way of gets a random second step to make room.
    fn try_step(
        &self,
        toolkit: &mut Toolkit,
        point: &mut [f64],
        column: usize,
        direction: f64,
        old: Score,
    ) -> Option<Score> {
        let before = point[column];
        if !toolkit.domain.bounds()[column].contains(before + direction) {
            return None;
        }
        point[column] += direction;
        let mut score = self.score(toolkit, point);
        if score.0 > old.0 && score.1 < old.1 {
            let (partner, its_value) = nudge(toolkit, point);
            score = self.score(toolkit, point);
            if score >= old {
                point[partner] = its_value;
            }
        }
        if score >= old {
            point[column] = before;
        }
        (score < old).then_some(score)
    }

    fn score(&self, toolkit: &mut Toolkit, point: &mut [f64]) -> Score {
        toolkit.work += toolkit.evaluation_work;
        self.0.score(toolkit.context.problem, point)
    }
}

/// Moves a random integer by one. Returns it with its former value.
fn nudge(toolkit: &mut Toolkit, point: &mut [f64]) -> (usize, f64) {
    let column = toolkit.integers[toolkit.random.random_range(0..toolkit.integers.len())];
    let (x, bounds) = (point[column], toolkit.domain.bounds()[column]);
    let is_up = x <= bounds.lower || (x < bounds.upper && toolkit.random.random());
    point[column] = bounds.clamp(x + if is_up { 1.0 } else { -1.0 });
    (column, x)
}
