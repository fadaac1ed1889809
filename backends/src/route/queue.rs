use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// A weight and what has it.
type Item = (u64, u32);

/// Gives the lightest item first. Where links cost alike, most items arrive in order and skip the heap.
#[derive(Default)]
pub(crate) struct Queue {
    in_order: VecDeque<Item>,
    /// Those as light as the last one taken.
    level: Vec<Item>,
    last: u64,
    others: BinaryHeap<Reverse<Item>>,
}

impl Queue {
    pub fn push(&mut self, item: Item) {
        if item.0 == self.last {
            self.level.push(item);
        } else if self.in_order.back().is_none_or(|back| back.0 <= item.0) {
            self.in_order.push_back(item);
        } else {
            self.others.push(Reverse(item));
        }
    }

    pub fn pop(&mut self) -> Option<Item> {
        let item =
            self.level.pop().or_else(|| match (self.in_order.front(), self.others.peek()) {
                (Some(next), other) if other.is_none_or(|other| next.0 <= other.0.0) => {
                    self.in_order.pop_front()
                }
                _ => self.others.pop().map(|item| item.0),
            })?;
        self.last = item.0;
        Some(item)
    }
}
