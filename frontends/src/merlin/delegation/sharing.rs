//! Divides bandwidth among claims. Every rate is in bit/s.

/// What some claims may have together.
pub(super) struct Pool {
    pub rate: u64,
    pub members: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub floor: u64,
    pub demand: u64,
    pub ceiling: u64,
}

impl Claim {
    fn wanted(self) -> u64 {
        self.demand.min(self.ceiling).max(self.floor)
    }
}

impl Pool {
    fn holds(&self, rate: impl Fn(usize) -> u64) -> bool {
        self.members.iter().map(|&own| u128::from(rate(own))).sum::<u128>() <= self.rate.into()
    }
}

/// Meets the smallest demands first, and shares what is then left equally.
pub(super) fn max_min(claims: &[Claim], pools: &[Pool]) -> Vec<u64> {
    let met = raise(claims.len(), pools, |own, level| {
        level.clamp(claims[own].floor, claims[own].wanted())
    });
    raise(claims.len(), pools, |own, more| {
        met[own].saturating_add(more).min(claims[own].ceiling).max(met[own])
    })
}

/// Raises one level for all, and leaves behind the claims of each pool as it fills.
fn raise(count: usize, pools: &[Pool], at_level: impl Fn(usize, u64) -> u64) -> Vec<u64> {
    let mut settled: Vec<Option<u64>> = vec![None; count];
    let mut open = Vec::from_iter(pools);
    loop {
        let holds = |pool: &Pool, level| {
            pool.holds(|own| settled[own].unwrap_or_else(|| at_level(own, level)))
        };
        let bits = (0..63).rev().map(|bit| 1 << bit);
        let level = bits.fold(0, |level, bit| {
            if open.iter().all(|pool| holds(pool, level | bit)) { level | bit } else { level }
        });
        let full = Vec::from_iter(open.extract_if(.., |pool| !holds(pool, level + 1)));
        if full.is_empty() {
            return (0..count)
                .map(|own| settled[own].unwrap_or_else(|| at_level(own, level)))
                .collect();
        }
        for &own in full.iter().flat_map(|pool| &pool.members) {
            settled[own].get_or_insert(at_level(own, level));
        }
    }
}

/// One round. Those with more than they want give it back. Then each that wants more asks in turn for
/// `step`, and is halved instead if a pool has no room.
pub(super) fn aimd(rates: &mut [u64], claims: &[Claim], pools: &[Pool], step: u64) {
    let mut pools_of = vec![Vec::new(); claims.len()];
    rates
        .iter_mut()
        .zip(claims)
        .for_each(|(rate, claim)| *rate = (*rate).clamp(claim.floor, claim.wanted()));
    let mut room = Vec::new();
    for (index, pool) in pools.iter().enumerate() {
        pool.members.iter().for_each(|&own| pools_of[own].push(index));
        room.push(
            i128::from(pool.rate)
                - pool.members.iter().map(|&own| i128::from(rates[own])).sum::<i128>(),
        );
    }
    for ((rate, claim), own) in rates.iter_mut().zip(claims).zip(pools_of) {
        let more = step.min(claim.wanted() - *rate);
        let fits = own.iter().all(|&pool| room[pool] >= more.into());
        let next = if fits { *rate + more } else { (*rate / 2).max(claim.floor) };
        own.iter().for_each(|&pool| room[pool] += i128::from(*rate) - i128::from(next));
        *rate = next;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claims(demands: &[u64]) -> Vec<Claim> {
        demands.iter().map(|&demand| Claim { floor: 1, demand, ceiling: u64::MAX }).collect()
    }

    #[test]
    fn small_demands_are_met_and_large_ones_share_the_rest() {
        let pool = [Pool { rate: 100, members: vec![0, 1, 2] }];
        assert_eq!(max_min(&claims(&[10, 70, 90]), &pool), [10, 45, 45]);
        assert_eq!(max_min(&claims(&[10, 20, 40]), &pool), [20, 30, 50]);
    }

    #[test]
    fn a_claim_in_two_pools_stops_with_the_fuller() {
        let pools =
            [Pool { rate: 20, members: vec![0, 1] }, Pool { rate: 100, members: vec![1, 2] }];
        assert_eq!(max_min(&claims(&[500; 3]), &pools), [10, 10, 90]);
    }

    #[test]
    fn rates_saw_up_and_down_within_their_pool() {
        let (pool, mut rates) = ([Pool { rate: 100, members: vec![0, 1] }], [80, 10]);
        let rounds = [(); 3].map(|()| {
            aimd(&mut rates, &claims(&[500; 2]), &pool, 5);
            rates
        });
        assert_eq!(rounds, [[85, 15], [42, 20], [47, 25]]);
    }
}
