/// The decisions that programs leave to the compiler, such as which side of an `or` holds.
///
/// Each first takes the alternative that looks best. If the build then fails,
/// [`Choices::next`] gives the decisions to try instead.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    preset: Vec<usize>,
    /// Each decision so far, and how many alternatives it had.
    made: Vec<(usize, usize)>,
}

impl Choices {
    /// Repeats the [decisions](Self::decisions) of an earlier build.
    pub fn repeating(decisions: Vec<usize>) -> Self {
        Self { preset: decisions, made: Vec::new() }
    }

    /// Picks one of `count` alternatives, which are in order of preference.
    pub fn choose(&mut self, count: usize) -> usize {
        if count < 2 {
            return 0;
        }
        let chosen = self.preset.get(self.made.len()).map_or(0, |&preset| preset.min(count - 1));
        self.made.push((chosen, count));
        chosen
    }

    /// What has been chosen so far, without the first alternatives at the end.
    pub fn decisions(&self) -> Vec<usize> {
        let end = self.made.iter().rposition(|made| made.0 > 0).map_or(0, |last| last + 1);
        self.made[..end].iter().map(|made| made.0).collect()
    }

    /// The choices that differ from these by one step. Taken breadth first from the default, they
    /// give every combination once, those with the fewest steps first.
    pub fn next(&self) -> Vec<Choices> {
        let open = self.decisions().len().saturating_sub(1)..self.made.len();
        let each = open.filter(|&at| self.made[at].0 + 1 < self.made[at].1).map(|at| {
            let earlier = self.made[..at].iter().map(|made| made.0);
            Choices::repeating(earlier.chain([self.made[at].0 + 1]).collect())
        });
        each.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Choices;

    #[test]
    fn every_combination_is_reached_once() {
        let (mut pending, mut seen) = (vec![Choices::default()], Vec::new());
        while let Some(mut choices) = pending.pop() {
            seen.push([3, 1, 2].map(|count| choices.choose(count)));
            pending.extend(choices.next());
        }
        seen.sort_unstable();
        assert_eq!(seen, [[0, 0, 0], [0, 0, 1], [1, 0, 0], [1, 0, 1], [2, 0, 0], [2, 0, 1]]);
    }
}
