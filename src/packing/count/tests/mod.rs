mod planted;
mod problems;
mod proofs;
mod rules;

use super::node::{Node, Slot};
use super::region::{Block, Polygon, Region};

#[test]
fn a_node_keeps_its_encoding() {
    let region = Polygon::from_bounds(&[0.0, 0.0], &[2.0, 2.0]);
    let slots = vec![Slot {
        region,
        class: 1,
        count: 3,
    }];
    let node = Node {
        slots,
        certain: 1,
        possible: 1,
        changed: 0,
        size: 2.0,
    };
    let numbers =
        |values: &[f64]| -> Vec<u8> { values.iter().flat_map(|x| x.to_le_bytes()).collect() };
    let vertices = numbers(&[0.0, 0.0, 2.0, 0.0, 2.0, 2.0, 0.0, 2.0]);
    let bytes = [
        &[1, 0, 4],
        &vertices[..],
        &[1, 3, 1, 1, 0],
        &numbers(&[2.0]),
    ]
    .concat();
    assert_eq!(postcard::to_stdvec(&node).unwrap(), bytes);
    let read: Node<Polygon> = postcard::from_bytes(&bytes).unwrap();
    assert_eq!(postcard::to_stdvec(&read).unwrap(), bytes);

    let block = Block::<3>::from_bounds(&[1.0, 2.0], &[3.0, 4.0]);
    let bytes = [&[6], &numbers(&[1.0, 2.0, 0.0, 3.0, 4.0, 0.0])[..]].concat();
    assert_eq!(postcard::to_stdvec(&block).unwrap(), bytes);
    assert!(postcard::from_bytes::<Block<6>>(&bytes).is_err());
}
