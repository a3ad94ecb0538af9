//! One quadratic that lies below the energy at the feasible points of a box.
//!
//! Each potential lies above a parabola in its squared distance. With `a` and `b` as in the survey,
//! and the parabola's origin taken into `a`, the square `(a + b)^2` lies between
//! `(1 -+ t) a^2 + (1 -+ 1/t) b^2` for any `t > 0`. Only `b^2`, of fourth order, is then estimated.
//! All goes into one matrix, where the curvatures of the pairs and of the shells cancel.

use smallvec::SmallVec;

use super::cube::{Quadratic, dot};
use super::distance::{Distance, Shell};
use super::potential::{MARGIN, Parabola};
use super::survey::{Patch, Span, Survey};
use super::{Energy, Pair};
use crate::spatial::system::Affine;

/// No parabola touches nearer than this share of the pair's largest squared distance: near a pole
/// it would be too steep to be of use on the rest of the range.
const MIN_ORIGIN: f64 = 0.45;
/// `t` balances the largest `|b|` against this share of the largest `|a|`. It is small because `a`
/// is, near the aim.
const LINEAR_SHARE: f64 = 0.15;
/// A smaller `t` would gain nothing, and multiply rounding errors.
const MIN_TRADE: f64 = 1e-6;
/// A patch changes its axis once the minimiser is this many radii from the middle along it.
const MAX_OVERSHOOT: f64 = 1.5;
/// A shell gets a multiplier once the largest `|a|` is this share of the largest `b`.
const MIN_TILT: f64 = 0.25;

/// The coefficients of `a`.
type Form = SmallVec<[(usize, f64); 8]>;

#[derive(Clone, Debug, Default)]
pub struct Minorant {
    /// On the cube.
    pub scaled: Quadratic,
    /// For each coordinate of the cube: its variable, and the length of its unit.
    pub columns: Vec<(usize, f64)>,
    /// By variable: whether its coordinate is the height of a patch.
    pub is_height: Vec<bool>,
    /// By variable: about how fast the error grows with its width.
    pub sensitivity: Vec<f64>,
    /// The step at which the quadratic is meant to be tight. No bound rests on it.
    pub aim: Vec<f64>,
    minimiser: Vec<f64>,
    /// In the steps `d`.
    steps: Quadratic,
    /// The magnitudes of all that went into `steps`.
    size: f64,
}

impl Minorant {
    pub fn aim_at_middle(&mut self, survey: &Survey) {
        refill(&mut self.aim, survey.middle.len(), 0.0);
    }

    /// Moves the aim by a `share` of the way to a point of the last cube.
    ///
    /// The cube forgets the box's limits on the axes of the patches. Where the point is far beyond
    /// one, the patch takes another axis.
    pub fn aim_towards(
        &mut self,
        energy: &Energy,
        survey: &mut Survey,
        point: impl Iterator<Item = f64>,
        share: f64,
    ) {
        refill(&mut self.minimiser, survey.middle.len(), 0.0);
        for (&(k, unit), coordinate) in self.columns.iter().zip(point) {
            self.minimiser[k] = if self.is_height[k] {
                0.0
            } else {
                unit * coordinate
            };
        }
        for (index, shell) in energy.shells.iter().enumerate() {
            let Patch {
                axis,
                variable,
                height: Some(height),
                ..
            } = survey.patches[index]
            else {
                continue;
            };
            let axes = &shell.distance.axes;
            let rise: f64 = axes
                .iter()
                .map(|axis| axis.at(&survey.middle) * self.minimiser[axis.first])
                .sum();
            self.minimiser[variable] = height.middle - rise / axes[axis].at(&survey.middle);
            if self.minimiser[variable].abs() > MAX_OVERSHOOT * survey.radius[variable]
                && let Some(patch) = survey
                    .patch(shell, Some(axis))
                    .filter(|patch| patch.height.is_some())
            {
                survey.patches[index] = patch;
            }
        }
        for ((aim, step), &radius) in self.aim.iter_mut().zip(&self.minimiser).zip(&survey.radius) {
            *aim += share * (step.max(-radius).min(radius) - *aim);
        }
    }

    /// `floors` are at most the energies of the pairs.
    pub fn build(&mut self, energy: &Energy, survey: &Survey, floors: &[f64]) {
        self.steps.reset(survey.middle.len());
        refill(&mut self.sensitivity, survey.middle.len(), 0.0);
        self.size = 0.0;
        self.add_polynomial(energy, survey);
        for ((pair, span), &floor) in energy.pairs.iter().zip(&survey.spans).zip(floors) {
            match self.parabola(energy, survey, pair, span, floor) {
                Some(parabola) => self.add_pair(energy, survey, pair, span, parabola),
                None => self.add_constant(floor),
            }
        }
        for shell in &energy.shells {
            self.add_shell(survey, shell);
        }
        for wall in &energy.walls {
            self.add_wall(survey, wall);
        }
        self.scale(energy, survey);
    }

    fn add_constant(&mut self, value: f64) {
        self.steps.constant += value;
        self.size += value.abs();
    }

    fn add_linear(&mut self, survey: &Survey, k: usize, weight: f64) {
        self.add_constant(weight * survey.middle[k]);
        self.steps.linear[k] += weight;
        self.size += weight.abs() * survey.radius[k];
    }

    fn add_polynomial(&mut self, energy: &Energy, survey: &Survey) {
        let Survey { middle, radius, .. } = survey;
        self.add_constant(energy.constant.lower);
        for &(k, weight) in &energy.linear {
            self.add_linear(survey, k, weight);
        }
        for &([j, k], weight) in &energy.products {
            self.add_constant(weight * middle[j] * middle[k]);
            self.steps.linear[j] += weight * middle[k];
            self.steps.linear[k] += weight * middle[j];
            self.steps.add_product(j, k, weight);
            self.size +=
                weight.abs() * (middle[j].abs() + radius[j]) * (middle[k].abs() + radius[k]);
        }
    }

    /// One that touches the potential at the aim, unless the pair's `floor` is of more use.
    fn parabola(
        &self,
        energy: &Energy,
        survey: &Survey,
        pair: &Pair,
        span: &Span,
        floor: f64,
    ) -> Option<Parabola> {
        let (middle, aim) = (&survey.middle, &self.aim);
        let aimed = if pair.spheres.is_some() {
            let change = |[a, b]: [usize; 2]| aim[a] * (middle[b] + aim[b]) + aim[b] * middle[a];
            span.middle - 2.0 * pair.distance.couples().map(change).sum::<f64>()
        } else {
            pair.distance.at_each(|k| middle[k] + aim[k])
        };
        let origin = span.range.clamp(aimed.max(MIN_ORIGIN * span.range.upper));
        let parabola = energy.potentials[pair.potential].parabola(origin, span.range);
        let is_finite = parabola.size(span.size).is_finite();
        let fall = -parabola.bend * (span.linear + span.quadratic).powi(2);
        (is_finite && fall <= parabola.value - floor).then_some(parabola)
    }

    fn add_pair(
        &mut self,
        energy: &Energy,
        survey: &Survey,
        pair: &Pair,
        span: &Span,
        parabola: Parabola,
    ) {
        let Parabola {
            origin,
            value,
            slope,
            bend,
        } = parabola;
        let offset = span.middle - origin;
        let trade = (span.quadratic / (span.quadratic + LINEAR_SHARE * span.linear)).max(MIN_TRADE);
        // The parabola is at least `value + slope (a + b) + stiffness a^2 - softness b^2`.
        let (stiffness, softness) = (bend - bend.abs() * trade, bend.abs() / trade - bend);
        self.size += parabola.size(span.size) + softness * span.quadratic.powi(2);
        self.steps.constant += value + offset * (slope + stiffness * offset);
        let form = match pair.spheres {
            Some(ends) => {
                let slack = energy.thickness(ends);
                let reach = offset.abs() + span.linear + span.quadratic + slack;
                self.add_constant(-slack * (slope.abs() + 2.0 * bend.abs() * reach));
                let reaches = ends.map(|end| survey.patches[end].reach);
                self.add_products(survey, &pair.distance, reaches, slope, softness)
            }
            None => {
                // `b` is not negative, so `b^2` is at most `b` times its largest value.
                self.add_squares(&pair.distance, slope - softness * span.quadratic);
                gradient(&pair.distance, &survey.middle)
            }
        };
        let (size, length) = (self.steps.len(), (0.5 * origin).sqrt());
        for &(j, outer) in &form {
            self.steps.linear[j] += (slope + 2.0 * stiffness * offset) * outer;
            self.sensitivity[j] += bend.abs() * span.linear * (outer.abs() + length);
            let row = &mut self.steps.matrix[j * size..][..size];
            for &(k, inner) in &form {
                row[k] += stiffness * (outer * inner);
            }
        }
    }

    /// On spheres: adds at most `slope b - softness b^2`, and returns `a`. For the reaches `r`,
    /// `b^2 <= 4 |d|^2 |d'|^2 <= 2 r' |d|^2 + 2 r |d'|^2`.
    fn add_products(
        &mut self,
        survey: &Survey,
        distance: &Distance,
        reaches: [f64; 2],
        slope: f64,
        softness: f64,
    ) -> Form {
        let mut form = Form::new();
        self.size += 4.0 * softness * reaches[0] * reaches[1];
        for [a, b] in distance.couples() {
            form.push((a, -2.0 * survey.middle[b]));
            form.push((b, -2.0 * survey.middle[a]));
            self.steps.add_product(a, b, -2.0 * slope);
            self.steps.add_product(a, a, -2.0 * softness * reaches[1]);
            self.steps.add_product(b, b, -2.0 * softness * reaches[0]);
        }
        form
    }

    /// Adds `weight |d - d'|^2`.
    fn add_squares(&mut self, distance: &Distance, weight: f64) {
        for axis in &distance.axes {
            self.steps.add_product(axis.first, axis.first, weight);
            if let Some(second) = axis.second {
                self.steps.add_product(second, second, weight);
                self.steps.add_product(axis.first, second, -2.0 * weight);
            }
        }
    }

    /// Adds `multiplier (s - end)`. That is not positive on the shell if `end` is the outer limit
    /// for a positive multiplier, and else the inner.
    fn add_shell(&mut self, survey: &Survey, shell: &Shell) {
        let (span, axes) = (survey.span(&shell.distance), shell.distance.axes.iter());
        let normal = axes.map(|axis| {
            (
                axis.first,
                2.0 * (axis.at(&survey.middle) + self.aim[axis.first]),
            )
        });
        let multiplier = self.multiplier(survey, normal);
        let end = if multiplier > 0.0 {
            shell.range.upper
        } else {
            shell.range.lower
        };
        // A box around the centre has no normal to speak of.
        if span.linear > MIN_TILT * span.quadratic && end > 0.0 && span.range.contains(end) {
            self.steps.constant += multiplier * (span.middle - end);
            self.size += multiplier.abs() * (span.size + end);
            for (k, slope) in gradient(&shell.distance, &survey.middle) {
                self.steps.linear[k] += multiplier * slope;
            }
            self.add_squares(&shell.distance, multiplier);
        }
    }

    /// Adds a negative multiple of a wall that the box reaches, if the energy pushes against it.
    fn add_wall(&mut self, survey: &Survey, wall: &Affine) {
        let terms = || wall.terms.iter().map(|&(k, weight)| (k as usize, weight));
        let reach: f64 = terms()
            .map(|(k, weight)| weight.abs() * survey.radius[k])
            .sum();
        if wall.value(&survey.middle) > reach {
            return;
        }
        let multiplier = self.multiplier(survey, terms()).min(0.0);
        self.add_constant(multiplier * wall.constant);
        for (k, weight) in terms() {
            self.add_linear(survey, k, multiplier * weight);
        }
    }

    /// The multiple of `normal` that best cancels the slope at the aim, in units of the box.
    fn multiplier(&self, survey: &Survey, normal: impl Iterator<Item = (usize, f64)>) -> f64 {
        let (mut product, mut norm) = (0.0, 0.0);
        for (k, entry) in normal {
            let slope = self.steps.linear[k] + 2.0 * dot(self.steps.row(k), &self.aim);
            let weighted = entry * survey.radius[k].powi(2);
            (product, norm) = (product + weighted * slope, norm + weighted * entry);
        }
        if norm > 0.0 { -product / norm } else { 0.0 }
    }

    /// Replaces the step along the axis of each patch by its height, and scales all to the cube.
    fn scale(&mut self, energy: &Energy, survey: &Survey) {
        refill(&mut self.is_height, survey.middle.len(), false);
        self.columns.clear();
        self.columns
            .extend(survey.radius.iter().copied().enumerate());
        // How much longer a step can be on the cube than in the box. Rounding errors grow with it.
        let mut growth: f64 = 1.0;
        for (shell, patch) in energy.shells.iter().zip(&survey.patches) {
            let (Some(height), k) = (patch.height, patch.variable) else {
                continue;
            };
            let normal = shell.distance.axes[patch.axis].at(&survey.middle);
            let mut reach = height.middle.abs() + height.radius;
            for axis in shell.distance.axes.iter().filter(|axis| axis.first != k) {
                let ratio = -axis.at(&survey.middle) / normal;
                self.steps.shear(k, axis.first, ratio);
                reach += ratio.abs() * survey.radius[axis.first];
            }
            self.steps.translate(k, height.middle);
            growth = growth.max(reach / survey.radius[k]);
            (self.columns[k].1, self.is_height[k]) = (height.radius, true);
        }
        self.columns.retain(|column| column.1 > 0.0);
        self.scaled.constant = self.steps.constant - MARGIN * self.size * growth * growth;
        self.scaled.linear.clear();
        self.scaled.matrix.clear();
        for &(j, outer) in &self.columns {
            let row = self.steps.row(j);
            let entries = self
                .columns
                .iter()
                .map(|&(k, inner)| row[k] * (outer * inner));
            self.scaled.linear.push(self.steps.linear[j] * outer);
            self.scaled.matrix.extend(entries);
        }
    }
}

fn gradient(distance: &Distance, point: &[f64]) -> Form {
    let mut form = Form::new();
    for axis in &distance.axes {
        let slope = 2.0 * axis.at(point);
        form.extend(axis.variables().map(|(k, sign)| (k, sign * slope)));
    }
    form
}

fn refill<T: Clone>(values: &mut Vec<T>, length: usize, value: T) {
    values.clear();
    values.resize(length, value);
}
