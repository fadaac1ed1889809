//! `a + b`: both hold. If one drops a packet it is dropped, and the state updates of both still
//! happen.

use coder_nta::{Context, Diagnostic, PacketMap, Program};

use crate::composer::Composer;
use crate::conflict::Conflict;
use crate::product::product;

impl Composer {
    pub fn both(
        &mut self,
        a: PacketMap,
        b: PacketMap,
        cx: &mut Context<'_>,
    ) -> Result<PacketMap, Diagnostic> {
        let mut conflicts = Vec::new();
        let classes = cx.space.zip_with(a, b, |a, b| match (a.as_constant(), b.as_constant()) {
            (Some(Program::SILENT), _) => Some(b),
            (_, Some(Program::SILENT)) => Some(a),
            (Some(first), Some(second)) => Some(self.class_of_both([first, second]).map_or_else(
                |conflict| {
                    conflicts.push(([first, second], conflict));
                    a
                },
                PacketMap::constant,
            )),
            _ => None,
        });
        // A conflict over packets that no program can see is none.
        for (pair, conflict) in conflicts {
            let sets = [(a, pair[0]), (b, pair[1])]
                .map(|(map, class)| cx.space.filter(map, |other| other == class));
            let shared = cx.space.intersection(sets);
            if let Some(packet) = cx.example(shared) {
                return Err(conflict.diagnostic(
                    pair.map(|class| self.origins(class)),
                    &packet,
                    self,
                    cx.network,
                ));
            }
        }
        self.warn_if_all_dropped([a, b], classes, cx);
        self.warn_if_all_dropped([b, a], classes, cx);
        Ok(classes)
    }

    fn class_of_both(&mut self, classes: [u32; 2]) -> Result<u32, Conflict> {
        let [a, b] = classes.map(|class| self.automaton_of(class).unwrap_or(0));
        let (automata, resources) = (&mut self.automata, &self.resources);
        let automaton = *self.products.entry([a, b]).or_insert_with(|| {
            product(&automata[a], &automata[b], resources, self.most_states)
                .map(|automaton| automata.intern(automaton))
        });
        Ok(self.class(automaton?, &classes))
    }
}
