//! Nodes as bytes: the one encoding of checkpoints and of messages between ranks.

use std::io;
use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Frontier;
use super::frontier::{Closed, Open, Summary};
use super::spool::{Decoder, Spool};

/// A node that can leave its thread and its process.
pub(super) trait Encodable: Send + Serialize + DeserializeOwned + 'static {}

impl<Node: Send + Serialize + DeserializeOwned + 'static> Encodable for Node {}

/// Open nodes of any engine, with what is known of the closed nodes beside them.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Parcel {
    pub closed: Closed,
    /// Of the open nodes alone.
    pub summary: Summary,
    /// One [`Open`] after the other.
    pub bytes: Spool,
}

impl Parcel {
    /// An empty parcel whose nodes go to a file in `folder`, if there is one, once they are many.
    pub fn spooled(folder: Option<Arc<Path>>) -> Self {
        Self {
            bytes: Spool::new(folder),
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.summary.open_nodes == 0
    }

    pub fn push<Node: Encodable>(&mut self, open: &Open<Node>) {
        self.bytes.push(open);
        self.summary = self.summary.plus(open.summary());
    }

    pub fn push_all<Node: Encodable>(&mut self, frontier: &Frontier<Node>) {
        self.closed.merge(&frontier.closed);
        frontier.open.iter().for_each(|open| self.push(open));
    }

    pub fn append(&mut self, other: &Self) {
        self.closed.merge(&other.closed);
        self.summary = self.summary.plus(other.summary);
        self.bytes.append(&other.bytes);
    }

    /// Gives `take` each node as soon as it is decoded. Fails if `take` does, or if the bytes are
    /// not nodes of this type.
    pub fn unpack<Node: Encodable>(
        &self,
        mut take: impl FnMut(Open<Node>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut decoder = Decoder::new(self.bytes.reader()?);
        let mut count = 0;
        while decoder.decoded_bytes() < self.bytes.len() {
            take(decoder.decode()?)?;
            count += 1;
        }
        match count == self.summary.open_nodes {
            true => Ok(()),
            false => Err(io::ErrorKind::InvalidData.into()),
        }
    }
}
