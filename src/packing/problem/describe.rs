//! A problem in a few words, for the log.

use std::fmt::{self, Display, Formatter};

use super::{Goal, Problem, Shape};

impl Display for Problem {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let count = self.item_count();
        let limit = if self.goal == Goal::MostWeight {
            "up to "
        } else {
            ""
        };
        let equal = if self.classes.len() == 1 && count > 1 {
            "equal "
        } else {
            ""
        };
        let noun = ["segment", "circle", "sphere"][self.dimension.min(3) - 1];
        write!(
            out,
            "{limit}{count} {equal}{noun}{}",
            if count == 1 { "" } else { "s" }
        )?;
        if self.classes.len() > 1 {
            write!(out, " of {} kinds", self.classes.len())?;
        }
        if !self.gaps.is_empty() {
            write!(out, " with gaps per pair")?;
        }
        write!(out, " in {}", self.container_name())?;
        if self.dimension > 3 {
            write!(out, " of {} dimensions", self.dimension)?;
        }
        if !self.zones.is_empty() {
            write!(out, " with prohibited zones")?;
        }
        let do_items_grow = self.classes.iter().any(|class| class.radius.slope > 0.0);
        out.write_str(match self.goal {
            Goal::LargestSize if do_items_grow => ", as large as they fit",
            Goal::LargestSize => ", as small as it can be",
            Goal::MostWeight if self.classes.len() == 1 => ", as many as fit",
            Goal::MostWeight => ", as much weight as fits",
            Goal::Feasibility => ", if they fit",
        })
    }
}

impl Problem {
    fn container_name(&self) -> &'static str {
        let is_flat = |wall: &Shape| matches!(wall, Shape::HalfSpace { .. });
        match (&self.walls[..], self.dimension) {
            ([], 2) => "a rectangle",
            ([], _) => "a box",
            ([Shape::Ball { axes, .. }], dimension) if axes.count_ones() as usize != dimension => {
                "a cylinder"
            }
            ([Shape::Ball { .. }], 2) => "a disc",
            ([Shape::Ball { .. }], _) => "a ball",
            (walls, 2) if walls.iter().all(is_flat) => "a polygon",
            (walls, _) if walls.iter().all(is_flat) => "a polytope",
            _ => "a convex container",
        }
    }
}
