//! Random messages, against a ledger that is kept second by second.

use std::ops::Range;

use coder_frontends::pane::{Engine, Reply};
use fastrand::Rng;

use super::say;
use crate::count;

const USERS: [&str; 3] = ["root", "ann", "bob"];
/// Long enough after every window for any net loss to empty a bucket.
const HORIZON: usize = 400;

#[derive(Clone)]
struct Share {
    parent: usize,
    holders: Vec<&'static str>,
    ports: (u32, u32),
    /// Most, least, capacity and fill.
    limits: [i64; 4],
    denies_for: usize,
    drawn: Vec<i64>,
}

impl Share {
    fn can_give(&self, rate: i64, window: &Range<usize>) -> bool {
        let ([most, _, capacity, fill], mut tokens) = (self.limits, 0);
        (0..HORIZON).all(|second| {
            let drain = self.drawn[second] + if window.contains(&second) { rate } else { 0 };
            tokens = (tokens + fill - drain).min(capacity);
            drain <= most && tokens >= 0
        })
    }
}

fn lineage(shares: &[Share], share: usize) -> Vec<usize> {
    Vec::from_iter(std::iter::successors(Some(share), |&own| (own > 0).then(|| shares[own].parent)))
}

#[test]
fn no_messages_exceed_a_share_or_overdraw_a_bucket_and_nothing_that_fits_is_refused() {
    let mut outcomes = [0; 2];
    for seed in 0..count("CODER_CASES", 60) {
        let (mut rng, mut engine, mut now) = (Rng::with_seed(seed), Engine::default(), 0);
        let mut log = "root : AddUser ann.\nroot : AddUser bob.\nroot : NewShare s0 for (dstPort=0-7) [reserve <= 20 reserveTBCapacity = 60 reserveTBFill = 8 deny <= 9] on rootShare.\n".to_owned();
        log.lines().for_each(|line| _ = say(&mut engine, line).unwrap());
        let mut shares = vec![Share {
            parent: 0,
            holders: vec!["root"],
            ports: (0, 7),
            limits: [20, 0, 60, 8],
            denies_for: 9,
            drawn: vec![0; HORIZON],
        }];
        for _ in 0..80 {
            let index = rng.usize(..shares.len());
            let on = shares[index].clone();
            let user = *rng
                .choice(if rng.clone().u8(..5) > 0 { &on.holders[..] } else { &USERS })
                .unwrap();
            let first =
                rng.u32(on.ports.0.saturating_sub(1)..=on.ports.1).max(on.ports.0 * rng.u32(..2));
            let ports = (first, rng.u32(first..=on.ports.1 + u32::from(rng.clone().u8(..6) == 0)));
            let holds = on.holders.contains(&user);
            let may = holds && on.ports.0 <= ports.0 && ports.1 <= on.ports.1;
            let flows = format!("(dstPort={}-{})", ports.0, ports.1);
            let start = (now + rng.usize(..12)).saturating_sub(1);
            let window = start..if rng.u8(..9) == 0 { HORIZON } else { start + rng.usize(..8) };
            let end = if window.end == HORIZON { "forever".into() } else { window.end.to_string() };
            let (tail, is_timely) =
                (format!("on s{index} from {start} to {end}"), start >= now && !window.is_empty());

            let (statement, expected, mut granted_rate) = match rng.u8(..10) {
                0 => {
                    let seconds = rng.usize(..6);
                    now += if user == "root" { seconds } else { 0 };
                    (format!("Tick {seconds}"), user == "root", None)
                }
                1 => {
                    let to = USERS[rng.usize(..3)];
                    shares[index].holders.extend(holds.then_some(to));
                    (format!("Grant s{index} to {to}"), holds, None)
                }
                2 | 3 => {
                    let mut limits = on.limits.map(|own| rng.i64(own / 2..=own + 1).max(1));
                    limits[1] = rng.i64((on.limits[1] - 1).max(0)..=on.limits[1] + 2);
                    let (denies_for, [most, least, capacity, fill]) =
                        (rng.usize(on.denies_for / 2..=on.denies_for + 1), limits);
                    let fits = may
                        && [0, 2, 3].iter().all(|&own| limits[own] <= on.limits[own])
                        && least >= on.limits[1]
                        && denies_for <= on.denies_for;
                    let statement = format!(
                        "NewShare s{} for {flows} [reserve <= {most} reserve >= {least} reserveTBCapacity = {capacity} reserveTBFill = {fill} deny <= {denies_for}] on s{index}",
                        shares.len()
                    );
                    let (holders, drawn) = (vec![user], vec![0; HORIZON]);
                    shares.extend(fits.then_some(Share {
                        parent: index,
                        holders,
                        ports,
                        limits,
                        denies_for,
                        drawn,
                    }));
                    (statement, fits, None)
                }
                // The reservations are all for TCP, so that none is a rival.
                4 => {
                    let statement =
                        format!("deny{} {tail}", flows.replace(')', ", transport=UDP)"));
                    (statement, may && is_timely && window.len() <= on.denies_for, None)
                }
                kind => {
                    let (asked, is_partial) = (rng.i64(1..14), kind == 5 && (may || !holds));
                    let is_given = |&rate: &i64| {
                        lineage(&shares, index)
                            .iter()
                            .all(|&own| shares[own].can_give(rate, &window))
                    };
                    let lowest = if is_partial { 1 } else { asked }.max(on.limits[1]);
                    let granted =
                        (lowest..=asked).rev().find(is_given).filter(|_| may && is_timely);
                    let (flows, mode) = (
                        flows.replace(')', ", transport=TCP)"),
                        if is_partial { "partial" } else { "strict" },
                    );
                    (
                        format!("reserve{flows} = {asked} {mode} {tail}"),
                        granted.is_some(),
                        granted.map(|rate| (rate, asked)),
                    )
                }
            };
            let line = format!("{user} : {statement}.\n");
            log += &line;
            let answer = say(&mut engine, &line);
            assert_eq!(answer.is_ok(), expected, "seed {seed}: {answer:?}\n{log}");
            outcomes[usize::from(expected)] += 1;
            if let Some((rate, asked)) = granted_rate.take() {
                match answer.unwrap() {
                    Reply::Partly(how) => {
                        assert!(how[0].contains(&format!(") = {rate} from")), "{how:?}\n{log}")
                    }
                    _ => assert_eq!(rate, asked, "{log}"),
                }
                for own in lineage(&shares, index) {
                    shares[own].drawn[window.clone()].iter_mut().for_each(|drawn| *drawn += rate);
                }
            }
        }
    }
    assert!(outcomes[0] < 4 * outcomes[1] && outcomes[1] < 4 * outcomes[0], "{outcomes:?}");
}
