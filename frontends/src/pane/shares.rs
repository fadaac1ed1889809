//! The users, and the tree of shares.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::bucket::Bucket;
use super::fault::Fault;
use super::flows::{Flows, Range, meet};
use super::lack::Lack;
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

    pub fn lacking(&self, share: usize, lack: Lack) -> Fault {
        Fault::Lacks { share: self.name(share).to_owned(), lack }
    }

    /// `share`, then each share above it.
    pub fn lineage(&self, share: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(share), |&share| self.all[share].parent)
    }

    pub fn is_above(&self, upper: usize, lower: usize) -> bool {
        upper < lower && self.lineage(lower).find(|&share| share <= upper) == Some(upper)
    }

    pub fn require_user(&self, name: &str) -> Result<(), Fault> {
        self.users.get(name).map(drop).ok_or_else(|| Fault::NoUser(name.to_owned()))
    }

    /// The addresses of the user that `flows` names.
    pub fn addresses(&self, flows: &Flows) -> &[Range] {
        flows.user.as_ref().and_then(|user| self.users.get(user)).map_or(&[], Vec::as_slice)
    }

    pub fn add_user(&mut self, name: &str, addresses: &[Range]) -> Result<(), Fault> {
        if self.users.contains_key(name) {
            return Err(Fault::UserExists(name.to_owned()));
        }
        let owner = |&own: &Range| self.taken.iter().find(|other| meet(own, other.0));
        if let Some((_, other)) = addresses.iter().find_map(owner) {
            return Err(Fault::AddressTaken { by: other.clone() });
        }
        self.taken.extend(addresses.iter().map(|&range| (range, name.to_owned())));
        self.users.insert(name.to_owned(), addresses.to_vec());
        Ok(())
    }

    /// The share called `name`, if `principal` holds it.
    pub fn held(&self, name: &str, principal: &Principal) -> Result<usize, Fault> {
        match self.all.get_full(name) {
            None => Err(Fault::NoShare(name.to_owned())),
            Some((index, _, share)) if share.is_held_by(principal) => Ok(index),
            Some(_) => Err(Fault::NotHeld { principal: principal.clone(), share: name.to_owned() }),
        }
    }

    pub fn require_inside(&self, flows: &Flows, share: usize) -> Result<(), Fault> {
        let outer = &self.all[share].flows;
        match outer.contains(flows) {
            true => Ok(()),
            false => Err(Fault::Outside {
                flows: Box::new(flows.clone()),
                outer: Box::new(outer.clone()),
                share: self.name(share).to_owned(),
            }),
        }
    }

    pub fn create(
        &mut self,
        by: &Principal,
        (name, flows, privileges): (&str, &Flows, Privileges),
        parent: &str,
    ) -> Result<(), Fault> {
        let above = self.held(parent, by)?;
        if self.all.contains_key(name) {
            return Err(Fault::ShareExists(name.to_owned()));
        }
        self.require_inside(flows, above)?;
        if let Some(limit) = privileges.excess_over(&self.all[above].privileges) {
            return Err(Fault::ExceedsParent { parent: parent.to_owned(), limit });
        }
        self.all.insert(name.to_owned(), Share::new(Some(above), flows.clone(), privileges, by));
        Ok(())
    }

    pub fn grant(&mut self, by: &Principal, name: &str, to: &Holders) -> Result<(), Fault> {
        let share = self.held(name, by)?;
        to.user.iter().try_for_each(|user| self.require_user(user))?;
        let holders = &mut self.all[share].holders;
        holders.extend((!holders.contains(to)).then(|| to.clone()));
        Ok(())
    }
}
