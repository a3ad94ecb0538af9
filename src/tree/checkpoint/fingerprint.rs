//! What a checkpoint belongs to. These values must come out the same in every release.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::model::{Body, Model, Node, NodeId, SosKind};
use crate::numeric::Interval;
use crate::options::Options;

/// The model, and the options on which the validity of a tree depends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::tree) struct Fingerprint {
    model: u64,
    /// Names and values, as the user would write them.
    options: Vec<(String, String)>,
}

impl Fingerprint {
    pub fn new(model_digest: u64, options: &Options) -> Self {
        let number = |value: f64| format!("{value:e}");
        let options = [
            ("relgap", number(options.relative_gap)),
            ("absgap", number(options.absolute_gap)),
            ("feastol", number(options.feasibility_tolerance)),
            ("inttol", number(options.integrality_tolerance)),
            ("cutoff", options.cutoff.map_or("none".into(), number)),
            ("sym", format!("{:?}", options.symmetry).to_lowercase()),
            ("geometry", format!("{:?}", options.geometry).to_lowercase()),
        ];
        Self {
            model: model_digest,
            options: options.map(|(name, value)| (name.into(), value)).into(),
        }
    }

    /// Why work done under this fingerprint is of no use under the `current` one.
    pub fn difference(&self, current: &Self) -> Option<String> {
        if self.model != current.model {
            return Some("it belongs to another model, or to another objective of it".into());
        }
        self.options.iter().find_map(|(name, saved)| {
            let (_, value) = current.options.iter().find(|(other, _)| other == name)?;
            (saved != value).then(|| {
                format!("it was made with {name}={saved}, but this run has {name}={value}")
            })
        })
    }
}

/// A hash of the mathematical content, in file order. Names, starting values, the file's
/// encoding and the numbering of the expression graph do not enter it.
pub(in crate::tree) fn digest(model: &Model) -> u64 {
    let expressions = expression_digests(model);
    let of = |id: NodeId| expressions[id.index()];
    let body = |body: &Body| {
        let terms = body.linear.iter().map(|&(variable, coefficient)| {
            Digest::default().index(variable).number(coefficient).0
        });
        // A sum, because the order of the terms means nothing.
        let linear = Digest::default().word(terms.fold(0, u64::wrapping_add));
        linear.word(body.expression.map_or(0, of))
    };
    let variables = (model.variables.iter())
        .map(|variable| Digest::of_range(variable.bounds).word(variable.is_integer.into()));
    let rows =
        (model.constraints.iter()).map(|row| Digest::of_range(row.range).word(body(&row.body).0));
    let logic = (model.logical_constraints.iter()).map(|row| Digest(of(row.expression)));
    let objective = (model.objective()).map(|goal| body(&goal.body).number(goal.sense.sign()));
    let sets = model.sos_sets.iter().map(|set| {
        let kind = Digest::default().word((set.kind == SosKind::Two).into());
        set.members.iter().copied().fold(kind, Digest::index)
    });
    let pairs = (model.complementarities.iter()).map(|pair| {
        Digest::default()
            .index(pair.constraint)
            .index(pair.variable)
    });
    let digest = Digest::default().list(variables).list(rows).list(logic);
    digest.list(objective).list(sets).list(pairs).0
}

fn expression_digests(model: &Model) -> Vec<u64> {
    let mut names = FxHashMap::default();
    let mut digests: Vec<u64> = Vec::with_capacity(model.dag.len());
    for id in model.dag.ids() {
        let digest = match model.dag.node(id) {
            Node::Constant(value) => Digest::default().word(1).number(value),
            Node::Variable(index) => Digest::default().word(2).index(index),
            Node::Apply(operator, operands) => {
                let name = *names.entry(operator).or_insert_with(|| {
                    let letters = format!("{operator:?}").into_bytes().into_iter();
                    letters.map(u64::from).fold(Digest::default(), Digest::word)
                });
                name.list(operands.iter().map(|id| Digest(digests[id.index()])))
            }
        };
        digests.push(digest.0);
    }
    digests
}

/// A running hash with the mixing step of SplitMix64. Library hashers may change between releases.
#[derive(Clone, Copy, Default)]
struct Digest(u64);

impl Digest {
    fn word(self, word: u64) -> Self {
        let mut mixed = (self.0.rotate_left(23) ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(mixed ^ (mixed >> 31))
    }

    fn index(self, index: usize) -> Self {
        self.word(index as u64)
    }

    fn number(self, value: f64) -> Self {
        self.word((value + 0.0).to_bits())
    }

    fn of_range(range: Interval) -> Self {
        Self::default().number(range.lower).number(range.upper)
    }

    fn list(self, items: impl IntoIterator<Item = Self>) -> Self {
        let add = |(digest, count): (Self, usize), item: Self| (digest.word(item.0), count + 1);
        let (digest, count) = items.into_iter().fold((self, 0), add);
        digest.index(count)
    }
}
