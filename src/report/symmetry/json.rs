//! The report for programs. Nothing is cut short.

use serde_json::{Value, json};

use super::SymmetryReport;
use crate::symmetry::{Chain, FactorStructure, Sbc};

impl SymmetryReport<'_> {
    /// The text that `rustbb symmetry --json` prints.
    pub fn to_json(&self) -> String {
        let lists = |lists: &[Vec<usize>]| -> Vec<_> {
            lists.iter().map(|list| self.names(list)).collect()
        };
        let generators = |group: &Chain| -> Vec<_> {
            group
                .generators()
                .rev()
                .map(|map| self.cycles(map))
                .collect()
        };
        let moved = self.group.signed.variables().into_iter();
        let centres = moved.map(|variable| {
            (
                self.model.variable_name(variable),
                json!(self.group.centre(variable)),
            )
        });
        let report = json!({
            "order": self.order(),
            "order_with_reflections": self.order_with_reflections(),
            "complete": self.is_complete(),
            "all_reflections_tested": self.group.has_tested_all_reflections(),
            "name": self.name(),
            "name_with_reflections": self.signed.is_named.then_some(&self.signed.description),
            "orbits": lists(&self.orbits()),
            "generators": generators(&self.group.plain),
            "generators_with_reflections": generators(&self.group.signed),
            "centres": Value::Object(centres.collect()),
            "factors": self.signed.factors.iter().map(|factor| self.factor_json(factor)).collect::<Value>(),
            "rotation": self.rotation.as_ref().map(|rotation| {
                json!({ "dimension": rotation.dimension(), "points": lists(&rotation.points) })
            }),
            "translation": self.rigid_points.as_ref().map(|points| {
                json!({ "dimension": points[0].len(), "points": lists(points) })
            }),
            "sbcs": self.plan.rows.iter().map(|row| self.row_json(row)).collect::<Value>(),
            "notes": self.plan.notes,
            "hints": self.hints.iter().map(|hint| self.hint_text(hint)).collect::<Value>(),
        });
        format!("{report}\n")
    }

    fn factor_json(&self, factor: &FactorStructure) -> Value {
        let families = factor.families.iter().map(|family| {
            family
                .blocks
                .iter()
                .map(|block| self.literal_names(block))
                .collect::<Value>()
        });
        json!({
            "order": factor.group.order().to_string(),
            "structure": factor.description,
            "variables": self.names(&factor.group.variables()),
            "interchangeable_blocks": families.collect::<Value>(),
            "followers": self.names(&factor.followers),
            "permuted_axes": factor.permuted_axes.iter().map(|axes| self.names(axes)).collect::<Value>(),
            "reflected_axes": self.names(&factor.reflected_axes),
        })
    }

    /// Infinite ends come out as null.
    fn row_json(&self, row: &Sbc) -> Value {
        let terms = row.terms.iter().map(|&(index, coefficient)| {
            json!({ "variable": self.model.variable_name(index), "index": index, "coefficient": coefficient })
        });
        json!({
            "row": self.row_text(row),
            "terms": terms.collect::<Value>(),
            "lower": row.range.lower,
            "upper": row.range.upper,
            "reason": row.reason,
        })
    }
}
