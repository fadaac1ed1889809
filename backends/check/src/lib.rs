//! Reads the files of an output folder back, and decides what the network does with every packet.
//!
//! Nothing here uses the code that routes or emits, so a fault there cannot hide itself. Each
//! switch's files are run symbolically into a function from packets to effects (`openflow`, `p4`).
//! Those are chained along the cables into journeys (`journey`), and each journey is compared with
//! the automaton of its packets (`judge`).

mod admission;
mod assertions;
mod bench;
mod burst;
mod capture;
mod crossing;
mod failure;
mod fault;
mod fingerprint;
mod journey;
mod judge;
mod lookup;
mod meters;
mod model;
mod netasm;
mod openflow;
mod p4;
mod probe;
mod queues;
mod refusal;
mod reservations;
mod routes;
mod scenario;
mod shown;
mod survey;
mod switches;
mod trace;
mod verify;
mod visit;
mod wiring;

use coder_nta::interpret::Store;
use coder_nta::{ArcId, Context, Demand, Diagnostic, Diagnostics, Packet, Program};

#[doc(hidden)]
pub use admission::why_refused;
pub use capture::{decode_frame, read_capture};
pub use coder_format::Files;
// These serve `coder view`, and are no part of the stable interface.
#[doc(hidden)]
pub use routes::{Example, Leg, Routes};
pub use scenario::{Arrival, Assertion, Scenario, Send, StateCheck, Step};
#[doc(hidden)]
pub use shown::{Addresses, differences};
pub use trace::Trace;
pub use visit::{Fate, RuleHit, StateChange, Visit};

use coder_format::{Manifest, Unnamed};
use reservations::Reservations;
use survey::Survey;
use switches::Switches;

/// An output folder, and the program that it should implement.
pub struct Installed<'a> {
    program: &'a Program,
    unnamed: Unnamed,
    files: Files<'a>,
    switches: Switches<'a>,
    survey: Option<Survey>,
    down: Vec<ArcId>,
    addresses: Addresses,
}

impl<'a> Installed<'a> {
    /// Parses every switch's files. A `.flows`, `.groups` or `.meters` file may also be the output
    /// of `ovs-ofctl dump-flows`, `dump-groups` or `dump-meters`.
    ///
    /// # Errors
    /// A file is missing or malformed, uses a construct that is not modelled, or the manifest does
    /// not describe the context's network.
    pub fn read(
        manifest: &'a Manifest,
        files: Files<'a>,
        program: &'a Program,
        unnamed: Unnamed,
        cx: &Context<'a>,
    ) -> Result<Self, Diagnostics> {
        let switches = Switches::read(manifest, files, program, cx)?;
        let addresses = Addresses::of(program, cx.network);
        Ok(Self { program, unnamed, files, switches, survey: None, down: Vec::new(), addresses })
    }

    fn surveyed(&mut self, cx: &mut Context<'_>) -> (&mut Survey, &mut Switches<'a>) {
        let survey = self
            .survey
            .get_or_insert_with(|| Survey::new(&mut self.switches, self.program, self.unnamed, cx));
        (survey, &mut self.switches)
    }

    /// Decides, for all packets at all edge ports and all values of the variables, that the network
    /// does what the program says and that its guarantees and `demands` are reserved.
    ///
    /// # Errors
    /// A packet for which it does not, with its hops.
    pub fn verify(&mut self, demands: &[Demand], cx: &mut Context<'_>) -> Result<(), Diagnostic> {
        let (program, files) = (self.program, self.files);
        let (wiring, network) = (self.switches.wiring.clone(), self.switches.network);
        let read = || Reservations::read(files, &wiring, network);
        let ((survey, switches), reservations) = rayon::join(|| self.surveyed(cx), read);
        verify::verify(survey, switches, program, (demands, reservations?), files, cx)?;
        if !cx.is_first_edition() {
            switches.have_their_fragment_mode()?;
        }
        let trusted = survey.trusted.clone();
        // A P4 or OpenState switch may be loaded from either of two files, and both must be right.
        let Some(mut switches) = self.switches.alternative() else { return Ok(()) };
        let mut survey = Survey::new(&mut switches, program, self.unnamed, cx);
        // A native program keeps the tags of routes that only packets beyond it take.
        survey.trusted = trusted;
        verify::verify(&mut survey, &mut switches, program, (demands, read()?), files, cx).map_err(
            |mut error| {
                error
                    .message
                    .insert_str(0, "with the entries of the -runtime.json and .xfsm files, ");
                error
            },
        )
    }

    /// Compares a cell of `store` with what a test says. A counter that the switch bounds may have
    /// stopped short of that.
    ///
    /// # Errors
    /// It differs.
    pub fn judge_state(&self, check: &StateCheck, store: &Store) -> Result<(), Diagnostic> {
        check.judge(store, self.switches.manifest, &self.addresses)
    }

    /// The IPv6 addresses that [traces](Self::trace) may have left in cells.
    #[doc(hidden)]
    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// Decides an assertion about all packets and all values of the variables.
    ///
    /// # Errors
    /// A packet for which it fails.
    pub fn assert(
        &mut self,
        assertion: &Assertion,
        cx: &mut Context<'_>,
    ) -> Result<(), Diagnostic> {
        let program = self.program;
        let (survey, switches) = self.surveyed(cx);
        assertions::decide(assertion, survey, switches, program, cx)
    }

    /// Has later [traces](Self::trace) find the links of these arcs down, and all others up.
    pub fn set_down(&mut self, links: &[ArcId]) {
        self.down = links.to_vec();
    }

    /// Sends one packet through the tables, reading and updating `store`. Meters let it pass.
    pub fn trace(&mut self, packet: &Packet, store: &mut Store, cx: &mut Context<'_>) -> Trace {
        self.addresses.note(packet);
        trace::trace(packet, (store, &self.down), &mut self.switches, self.program, cx)
    }
}
