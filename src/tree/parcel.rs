//! Nodes as bytes: the one encoding of checkpoints and of messages between ranks.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Frontier;
use super::frontier::{Closed, Open, Summary};

/// A node that can leave its thread and its process.
pub(super) trait Encodable: Send + Serialize + DeserializeOwned + 'static {}

impl<Node: Send + Serialize + DeserializeOwned + 'static> Encodable for Node {}

/// Open nodes of any engine, with what is known of the closed nodes beside them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Parcel {
    pub closed: Closed,
    /// Of the open nodes alone.
    pub summary: Summary,
    /// One [`Open`] after the other.
    #[serde(with = "as_bytes")]
    bytes: Vec<u8>,
}

impl Parcel {
    pub fn of<Node: Encodable>(frontier: &Frontier<Node>) -> Self {
        let mut parcel = Self::default();
        parcel.closed.merge(&frontier.closed);
        frontier.open.iter().for_each(|open| parcel.push(open));
        parcel
    }

    pub fn is_empty(&self) -> bool {
        self.summary.open_nodes == 0
    }

    pub fn push<Node: Encodable>(&mut self, open: &Open<Node>) {
        postcard::to_io(open, &mut self.bytes).expect("a node is plain data");
        self.summary = self.summary.plus(open.summary());
    }

    pub fn append(&mut self, other: &Self) {
        self.closed.merge(&other.closed);
        self.summary = self.summary.plus(other.summary);
        self.bytes.extend_from_slice(&other.bytes);
    }

    /// `None` if the bytes are not nodes of this type.
    pub fn unpack<Node: Encodable>(&self) -> Option<Frontier<Node>> {
        let mut frontier = Frontier {
            open: Vec::new(),
            closed: self.closed.clone(),
        };
        let mut rest = self.bytes.as_slice();
        while !rest.is_empty() {
            let open;
            (open, rest) = postcard::take_from_bytes(rest).ok()?;
            frontier.open.push(open);
        }
        (frontier.len() as u64 == self.summary.open_nodes).then_some(frontier)
    }
}

/// The same encoding as serde's own for `Vec<u8>`, but copied in one piece.
mod as_bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(bytes)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Vec::from)
    }
}
