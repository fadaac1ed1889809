use std::hash::Hash;
use std::ops::Index;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Numbers distinct values from 0 in the order they first arrive.
#[derive(Clone, Debug)]
pub struct Interner<T>(IndexSet<T, FxBuildHasher>);

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self(IndexSet::default())
    }
}

impl<T: Hash + Eq> Interner<T> {
    /// The number of `value`, which is added if it is new.
    pub fn intern(&mut self, value: T) -> u32 {
        self.0.insert_full(value).0 as u32
    }

    /// The number of `value`, if it has one.
    pub fn find(&self, value: &T) -> Option<u32> {
        self.0.get_index_of(value).map(|index| index as u32)
    }

    /// The value numbered `index`, if there is one.
    pub fn get(&self, index: u32) -> Option<&T> {
        self.0.get_index(index as usize)
    }

    /// How many distinct values there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether no value has arrived.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The values, by number.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &T> {
        self.0.iter()
    }

    /// The values, by number.
    pub fn into_vec(self) -> Vec<T> {
        self.0.into_iter().collect()
    }
}

impl<T> Index<u32> for Interner<T> {
    type Output = T;

    fn index(&self, index: u32) -> &T {
        &self.0[index as usize]
    }
}
