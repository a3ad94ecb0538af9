//! The items around one, with a fixed rim: a small problem inside a large one.

use rand::Rng;

use crate::packing::layout::kernel::{Arrangement, Space};
use crate::packing::layout::local::Relaxer;
use crate::packing::layout::workspace::Workspace;

pub struct Window {
    pub workspace: Workspace,
    pub arrangement: Arrangement,
    /// The number in the whole of each item of the window. The mobile ones come first.
    items: Vec<usize>,
}

impl Window {
    /// The `mobile` items nearest to item `centre` may move.
    pub fn around(
        workspace: &mut Workspace,
        whole: &Arrangement,
        centre: usize,
        mobile: usize,
    ) -> Self {
        let Relaxer {
            space,
            scale,
            meter,
            ..
        } = &mut workspace.relaxer;
        let square = |item: usize| {
            (
                space.square_distance(&whole.coordinates, item, centre),
                item,
            )
        };
        let mut items: Vec<(f64, usize)> = (0..space.count).map(square).collect();
        let mobile = mobile.min(space.count);
        let farthest = items
            .select_nth_unstable_by(mobile - 1, |a, b| a.0.total_cmp(&b.0))
            .1;
        let largest = space.largest_radius(space.count, whole.size);
        let rim = farthest.0.sqrt() + 3.0 * largest + space.largest_gap(whole.size);
        items.retain(|item| item.0 <= rim * rim);
        let items: Vec<usize> = items.into_iter().map(|item| item.1).collect();
        meter.spend(15 * space.count as u64 + 10_000);

        let classes = items.iter().map(|&item| space.classes[item]).collect();
        let part = Space::new(space.problem.clone(), classes);
        let mut arrangement = part.arrangement(whole.size);
        for (place, &item) in items.iter().enumerate() {
            let point = space.point(&whole.coordinates, item);
            part.place(&mut arrangement.coordinates, place, &point);
        }
        let mut relaxer = Relaxer::new(part, *scale, meter.clone());
        relaxer.mobile = mobile;
        Self {
            workspace: Workspace::with(relaxer, workspace.is_fixed, workspace.random.random()),
            arrangement,
            items,
        }
    }

    pub fn mobile_items(&self) -> &[usize] {
        &self.items[..self.workspace.relaxer.mobile]
    }

    /// Writes the centres and the work back.
    pub fn close(self, workspace: &mut Workspace, whole: &mut Arrangement) {
        for (place, &item) in self.mobile_items().iter().enumerate() {
            let point = self
                .workspace
                .space()
                .point(&self.arrangement.coordinates, place);
            workspace
                .space()
                .place(&mut whole.coordinates, item, &point);
        }
        workspace.relaxer.meter = self.workspace.relaxer.meter;
    }
}
