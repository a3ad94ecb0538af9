//! Between layouts of a core and points of the model.

use super::assemble::Core;
use super::objective::Definition;
use super::size::SizeMap;
use super::skeleton::{Coordinate, Skeleton};
use crate::model::Model;
use crate::numeric::Interval;
use crate::packing::Layout;

/// The roles of the model's variables.
pub struct Variables {
    pub(super) skeleton: Skeleton,
    /// One past the model's last variable if the objective is a minimum or maximum.
    pub(super) size: Option<(usize, SizeMap)>,
    pub(super) definitions: Vec<Definition>,
}

impl Variables {
    /// The size variable, if the model has it.
    pub fn size_variable(&self, model: &Model) -> Option<usize> {
        self.size
            .map(|size| size.0)
            .filter(|&variable| variable < model.variables.len())
    }

    /// The skeleton's item to which a coordinate or a gate belongs.
    pub fn item_of(&self, variable: usize) -> Option<usize> {
        let gate = || {
            self.skeleton
                .gates
                .iter()
                .position(|gate| gate.variable == variable)
        };
        self.skeleton.places[variable]
            .map(|place| place.0)
            .or_else(gate)
    }

    pub fn axis_of(&self, variable: usize) -> Option<usize> {
        self.skeleton.places[variable].map(|place| place.1)
    }

    /// Writes one item into `point`. Returns how far `centre` is from the item's fixed coordinates.
    pub fn write_item(
        &self,
        item: usize,
        centre: &[f64],
        is_placed: bool,
        point: &mut [f64],
    ) -> f64 {
        let mut miss = 0.0;
        for (axis, coordinate) in self.skeleton.items[item].iter().enumerate() {
            let value = centre[axis] / self.skeleton.scales[axis];
            match *coordinate {
                Coordinate::Variable(variable) => point[variable] = value,
                Coordinate::Fixed(fixed) => miss += (fixed - value).abs(),
            }
        }
        if let Some(gate) = self.skeleton.gates.get(item) {
            point[gate.variable] = f64::from(gate.on == is_placed);
        }
        miss
    }

    pub fn write_size(&self, size: f64, point: &mut [f64]) {
        if let Some((variable, map)) = self.size
            && let Some(value) = point.get_mut(variable)
        {
            *value = map.value(size);
        }
    }

    /// The point of a layout, within the variables' bounds, without the defined variables.
    pub fn point(&self, model: &Model, core: &Core, layout: &Layout) -> Vec<f64> {
        let mut point: Vec<f64> = model
            .variables
            .iter()
            .map(|variable| variable.start.unwrap_or(0.0))
            .collect();
        for (index, centre) in layout.centres.chunks(core.problem.dimension).enumerate() {
            self.write_item(core.slots[index], centre, layout.placed[index], &mut point);
        }
        self.write_size(layout.size, &mut point);
        for (value, variable) in point.iter_mut().zip(&model.variables) {
            *value = value.max(variable.bounds.lower).min(variable.bounds.upper) + 0.0;
        }
        point
    }

    /// Gives the variables that objective-defining rows define their best values. An inequality
    /// keeps `margin` of the value in hand.
    pub fn define(&self, model: &Model, point: &mut [f64], margin: f64) {
        let mut values = Vec::new();
        for definition in self.definitions.iter().rev() {
            let row = &model.constraints[definition.row];
            point[definition.variable] = 0.0;
            if row.body.expression.is_some() {
                model.dag.evaluate(point, &mut values);
            }
            let rest = row.body.value(point, &values);
            let inward = f64::from(definition.level < row.range.upper)
                - f64::from(definition.level > row.range.lower);
            let level = definition.level + inward * margin * (rest.abs() + definition.level.abs());
            let bounds = model.variables[definition.variable].bounds;
            point[definition.variable] = ((level - rest) / definition.coefficient)
                .max(bounds.lower)
                .min(bounds.upper)
                + 0.0;
        }
    }

    /// The layout of a point. Its size is the highest allowed if the model has no variable for it.
    pub fn layout(&self, core: &Core, point: &[f64]) -> Layout {
        let coordinates = |&item: &usize| {
            let axes = self.skeleton.items[item].iter().zip(&self.skeleton.scales);
            axes.map(|(coordinate, scale)| match *coordinate {
                Coordinate::Variable(variable) => point[variable] * scale,
                Coordinate::Fixed(value) => value * scale,
            })
        };
        let is_placed = |&item: &usize| {
            self.skeleton
                .gates
                .get(item)
                .is_none_or(|gate| (point[gate.variable] > 0.5) == gate.on)
        };
        let sizes = self
            .size
            .and_then(|(variable, map)| Some(map.sizes(Interval::point(*point.get(variable)?))));
        let size = match sizes {
            Some(sizes) if sizes.is_empty() => 0.0,
            Some(sizes) => sizes.midpoint(),
            None => core.problem.size_scale(),
        };
        let mut layout = Layout {
            centres: core.slots.iter().flat_map(coordinates).collect(),
            size: core.problem.sizes.clamp(size),
            placed: core.slots.iter().map(is_placed).collect(),
        };
        if sizes.is_none() {
            layout.size = core.problem.fitting_size(&layout, 0.0);
        }
        layout
    }
}
