//! The body of a checkpoint, written and read as a stream. Any change to it is a new version.

use std::io::{self, Write};
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Fingerprint;
use crate::tree::parcel::Parcel;
use crate::tree::spool::{Decoder, Region, Spool};
use crate::tree::store::SavedTree;

/// All that comes before the list of trees.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Head {
    pub fingerprint: Fingerprint,
    pub incumbent: Option<Vec<f64>>,
    pub bound: f64,
    /// Over all runs so far.
    pub nodes: u64,
    pub seconds: f64,
}

pub(super) fn write(head: &Head, trees: &[Arc<SavedTree>], out: &mut dyn Write) -> io::Result<()> {
    encode(&(head, trees.len() as u64), out)?;
    for SavedTree { label, nodes } in trees.iter().map(Arc::as_ref) {
        let start = (label, &nodes.closed, nodes.summary, nodes.bytes.len());
        encode(&start, out)?;
        nodes.bytes.copy_to(out)?;
    }
    Ok(())
}

/// The trees' nodes stay in the file until an engine asks for them.
pub(super) fn read(mut body: Region) -> io::Result<(Head, Vec<SavedTree>)> {
    let (head, count): (Head, u64) = decode(&mut body)?;
    let read_tree = |_| {
        let (label, closed, summary, length) = decode(&mut body)?;
        let nodes = Parcel {
            closed,
            summary,
            bytes: Spool::of_region(take(&mut body, length)?),
        };
        Ok(SavedTree { label, nodes })
    };
    Ok((head, (0..count).map(read_tree).collect::<io::Result<_>>()?))
}

/// Goes through memory, because postcard's writer would hide the cause of a failed write.
fn encode(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(&postcard::to_stdvec(value).map_err(io::Error::other)?)
}

fn decode<T: DeserializeOwned>(body: &mut Region) -> io::Result<T> {
    let mut decoder = Decoder::new(body.clone());
    let value = decoder.decode()?;
    take(body, decoder.decoded_bytes()).map(|_| value)
}

fn take(body: &mut Region, length: u64) -> io::Result<Region> {
    let first;
    (first, *body) = body.split(length).ok_or(io::ErrorKind::UnexpectedEof)?;
    Ok(first)
}
