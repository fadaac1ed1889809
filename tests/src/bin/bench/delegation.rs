//! The inputs of the rows for `refine` and `pane`.

use std::path::Path;

use fastrand::Rng;
use itertools::Itertools;

use crate::workloads::Workload;

const PAIR: &str = "ipSrc = h1 and ipDst = h7";

fn refining(folder: &Path, parent: String, child: String) -> Workload {
    let workload =
        Workload::new(folder, "parent.mln child.mln").with("topology", coder_frontends::CAMPUS_DOT);
    workload.with("parent.mln", parent).with("child.mln", child)
}

/// One statement is split by port, perhaps with its cap.
pub fn statements(count: usize, with_caps: bool, folder: &Path) -> Workload {
    let each =
        (1..count).map(|port| format!("x{port} : {PAIR} and tcpDstPort = {port} -> .* s1 .*;\n"));
    let rest = format!("x0 : {PAIR} and not tcpDstPort in {{{}}} -> .*", (1..count).join(", "));
    let (mut parent, mut child) =
        (format!("[ x : {PAIR} -> .* ]"), format!("[ {}{rest} ]", each.format("")));
    if with_caps {
        parent += &format!(", max(x, {count} Mbps)");
        child +=
            &format!(", {}", (0..count).map(|own| format!("max(x{own}, 1 Mbps)")).join(" and "));
    }
    refining(folder, parent, child)
}

/// Each waypoint is three nodes of the syntax tree. The child adds one to the parent's.
pub fn long_path(nodes: usize, folder: &Path) -> Workload {
    let mut rng = Rng::with_seed(1);
    let waypoints = (0..nodes / 3).map(|_| format!("s{} .* ", rng.u8(1..=7))).join("");
    let policy = |more| format!("[ x : {PAIR} -> .* {waypoints}{more} ]");
    refining(folder, policy(""), policy("m1 .*"))
}

/// Requests of every kind for overlapping windows, from 100 users with a share each.
pub fn requests(count: usize, folder: &Path) -> Workload {
    let mut rng = Rng::with_seed(1);
    let users = (0..100).map(|user| {
        format!(
            "root : AddUser u{user}.\nroot : NewShare s{user} for (srcHost=10.1.{user}.0/24) \
             [reserve <= 1000 reserveTBCapacity = 1000000 reserveTBFill = 1000 ratelimit >= 1] on rootShare.\n\
             root : Grant s{user} to u{user}.\n"
        )
    });
    let each = (0..count).map(|port| {
        let (user, start) = (rng.u8(..100), rng.u32(100..10_000));
        let flows = format!("(srcHost=10.1.{user}.{}, dstPort={port})", rng.u8(..));
        let request = match port % 4 {
            0 => format!("deny{flows}"),
            1 => format!("allow{flows}"),
            2 => format!("ratelimit{flows} = 5"),
            _ => format!("reserve{flows} = 5"),
        };
        format!(
            "True <- u{user} : {request} on s{user} from {start} to {}.\n",
            start + rng.u32(1..1_000)
        )
    });
    let workload = Workload { folder: folder.to_owned(), arguments: "requests.pane".to_owned() };
    workload.with("requests.pane", users.chain(each).join(""))
}
