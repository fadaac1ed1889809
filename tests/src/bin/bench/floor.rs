//! The least that any compiler must do: read the inputs, find one shortest-path tree for each switch, and write
//! as many bytes as `coder` did, in as many files.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use coder_nta::{Network, NodeId};
use coder_tests::Output;
use itertools::Itertools;

use crate::workloads::Workload;

/// The cost from each node to `root`, in thousandths.
pub fn distances(root: NodeId, network: &Network) -> Vec<u64> {
    let (mut found, mut queue) =
        (vec![u64::MAX; network.nodes().len()], BinaryHeap::from([Reverse((0, root))]));
    while let Some(Reverse((distance, node))) = queue.pop() {
        if distance < found[node.index()] {
            found[node.index()] = distance;
            let arcs = network.leaving(node).iter().map(|&arc| &network[arc.reverse()]);
            queue.extend(arcs.map(|arc| Reverse((distance + (arc.cost * 1e3) as u64, arc.from))));
        }
    }
    found
}

pub fn seconds(workload: &Workload) -> f64 {
    let sizes =
        Output::read(&workload.folder.join("out")).files.values().map(String::len).collect_vec();
    let once = || {
        let (out, started) = (tempfile::tempdir_in(&workload.folder).unwrap(), Instant::now());
        let inputs = workload.inputs();
        let network = inputs.network();
        std::hint::black_box(inputs.demands(&network));
        network.switches().for_each(|switch| _ = std::hint::black_box(distances(switch, &network)));
        for (number, &size) in sizes.iter().enumerate() {
            std::fs::write(out.path().join(number.to_string()), vec![b'x'; size]).unwrap();
        }
        started.elapsed().as_secs_f64()
    };
    (0..3).map(|_| once()).sorted_by(f64::total_cmp).nth(1).unwrap()
}
