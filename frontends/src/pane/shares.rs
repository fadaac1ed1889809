//! The users, and the tree of shares.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::bucket::Bucket;
use super::flows::{Flows, Range, meet};
use super::principal::{Holders, Principal};
use super::privileges::Privileges;

pub(super) const ROOT_USER: &str = "root";

#[derive(Clone, Debug)]
pub(super) struct Share {
    pub parent: Option<usize>,
    pub flows: Flows,
    pub privileges: Privileges,
    pub bucket: Bucket,
    holders: Vec<Holders>,
}

impl Share {
    fn new(parent: Option<usize>, flows: Flows, privileges: Privileges, by: &Principal) -> Self {
        let (bucket, holders) = (Bucket::new(privileges.reserve), vec![Holders::like(by)]);
        Self { parent, flows, privileges, bucket, holders }
    }

    pub fn is_held_by(&self, principal: &Principal) -> bool {
        self.holders.iter().any(|holders| holders.include(principal))
    }
}

/// A share comes after its parent, and has no flow or privilege that its parent lacks.
#[derive(Clone, Debug)]
pub(super) struct Shares {
    pub all: IndexMap<String, Share>,
    /// With the addresses that each sends from. No two have one in common.
    users: FxHashMap<String, Vec<Range>>,
    taken: Vec<(Range, String)>,
}

impl Default for Shares {
    fn default() -> Self {
        let root =
            Share::new(None, Flows::all(), Privileges::unlimited(), &Principal::new(ROOT_USER));
        Self {
            all: IndexMap::from([("rootShare".to_owned(), root)]),
            users: FxHashMap::from_iter([(ROOT_USER.to_owned(), Vec::new())]),
            taken: Vec::new(),
        }
    }
}

impl Shares {
    pub fn name(&self, share: usize) -> &str {
        self.all.get_index(share).map_or("", |entry| entry.0)
    }

    /// `share`, then each share above it.
    pub fn lineage(&self, share: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(share), |&share| self.all[share].parent)
    }

    pub fn is_above(&self, upper: usize, lower: usize) -> bool {
        upper < lower && self.lineage(lower).find(|&share| share <= upper) == Some(upper)
    }

    pub fn require_user(&self, name: &str) -> Result<(), String> {
        self.users.get(name).map(drop).ok_or_else(|| format!("there is no user `{name}`"))
    }

    /// The addresses of the user that `flows` names.
    pub fn addresses(&self, flows: &Flows) -> &[Range] {
        flows.user.as_ref().and_then(|user| self.users.get(user)).map_or(&[], Vec::as_slice)
    }

    pub fn add_user(&mut self, name: &str, addresses: &[Range]) -> Result<(), String> {
        if self.users.contains_key(name) {
            return Err(format!("the user `{name}` already exists"));
        }
        let owner = |&own: &Range| self.taken.iter().find(|other| meet(own, other.0));
        if let Some((_, other)) = addresses.iter().find_map(owner) {
            return Err(format!("`{other}` already has one of these addresses"));
        }
        self.taken.extend(addresses.iter().map(|&range| (range, name.to_owned())));
        self.users.insert(name.to_owned(), addresses.to_vec());
        Ok(())
    }

    /// The share called `name`, if `principal` holds it.
    pub fn held(&self, name: &str, principal: &Principal) -> Result<usize, String> {
        match self.all.get_full(name) {
            None => Err(format!("there is no share `{name}`")),
            Some((index, _, share)) if share.is_held_by(principal) => Ok(index),
            Some(_) => Err(format!("`{principal}` does not hold `{name}`")),
        }
    }

    pub fn require_inside(&self, flows: &Flows, share: usize) -> Result<(), String> {
        let outer = &self.all[share].flows;
        match outer.contains(flows) {
            true => Ok(()),
            false => Err(format!("{flows} is not within {outer} of `{}`", self.name(share))),
        }
    }

    pub fn create(
        &mut self,
        by: &Principal,
        (name, flows, privileges): (&str, &Flows, Privileges),
        parent: &str,
    ) -> Result<(), String> {
        let above = self.held(parent, by)?;
        if self.all.contains_key(name) {
            return Err(format!("the share `{name}` already exists"));
        }
        self.require_inside(flows, above)?;
        if let Some(limit) = privileges.excess_over(&self.all[above].privileges) {
            return Err(format!("it must fit `{parent}`, which has {limit}"));
        }
        self.all.insert(name.to_owned(), Share::new(Some(above), flows.clone(), privileges, by));
        Ok(())
    }

    pub fn grant(&mut self, by: &Principal, name: &str, to: &Holders) -> Result<(), String> {
        let share = self.held(name, by)?;
        to.user.iter().try_for_each(|user| self.require_user(user))?;
        let holders = &mut self.all[share].holders;
        holders.extend((!holders.contains(to)).then(|| to.clone()));
        Ok(())
    }
}
