//! The public interface of one release. Written by `record.py`; do not edit.

#![allow(warnings, clippy::all)]

use coder_nta::Arc as _;
const _: () = { fn f(it: &mut coder_nta::Arc) { if let coder_nta::Arc { from: a0, to: a1, port: a2, capacity: a3, cost: a4, span: a5, .. } = it { let _: *mut coder_nta::NodeId = a0; let _: *mut coder_nta::NodeId = a1; let _: *mut u32 = a2; let _: *mut std::option::Option<coder_nta::Rate> = a3; let _: *mut f64 = a4; let _: *mut std::option::Option<coder_nta::Span> = a5; } } };
const _: () = { fn f(it: coder_nta::Arc) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::ArcId as _;
const _: () = { fn f(it: &mut coder_nta::ArcId) { if let coder_nta::ArcId { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f(a0: u32) -> coder_nta::ArcId { coder_nta::ArcId(a0) } };
const _: () = { fn f(a0: coder_nta::ArcId) -> usize { coder_nta::ArcId::index(a0) } };
const _: () = { fn f(a0: coder_nta::ArcId) -> coder_nta::ArcId { coder_nta::ArcId::reverse(a0) } };
const _: () = { fn f(it: coder_nta::ArcId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Network) -> impl std::ops::Index<coder_nta::ArcId, Output = coder_nta::Arc> { it } };

use coder_nta::Automaton as _;
const _: () = { fn f(it: &mut coder_nta::Automaton) { if let coder_nta::Automaton { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton) -> std::option::Option<coder_nta::CopyFault> { coder_nta::Automaton::fault_in_copies(a0) } };
const _: () = { fn f(a0: coder_nta::Transition) -> coder_nta::Automaton { coder_nta::Automaton::anywhere(a0) } };
const _: () = { fn f() -> coder_nta::Automaton { coder_nta::Automaton::pass() } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton, a1: impl std::ops::FnMut(coder_nta::Transition) -> coder_nta::Transition) -> coder_nta::Automaton { coder_nta::Automaton::map(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton, a1: &[coder_nta::ResourceId]) -> coder_nta::Automaton { coder_nta::Automaton::consuming(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton) -> impl std::iter::ExactSizeIterator<Item = coder_nta::StateId> + std::clone::Clone + use<> { coder_nta::Automaton::states(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton, a1: coder_nta::StateId) -> &'this [coder_nta::Transition] { coder_nta::Automaton::transitions(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton) -> impl std::iter::Iterator<Item = &'this coder_nta::Transition> { coder_nta::Automaton::all_transitions(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton) -> &'this std::collections::BTreeSet<coder_nta::NodeId> { coder_nta::Automaton::waypoints(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton) -> bool { coder_nta::Automaton::is_empty(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton, a1: impl std::ops::Fn(&coder_nta::Transition) -> bool) -> std::vec::Vec<bool> { coder_nta::Automaton::can_finish_without(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Automaton, a1: impl std::ops::Fn(&coder_nta::Transition) -> bool) -> std::vec::Vec<bool> { coder_nta::Automaton::can_reach(a0, a1) } };
const _: () = { fn f(it: coder_nta::Automaton) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::AutomatonBuilder as _;
const _: () = { fn f(it: &mut coder_nta::AutomatonBuilder) { if let coder_nta::AutomatonBuilder { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::AutomatonBuilder) -> coder_nta::StateId { coder_nta::AutomatonBuilder::state(a0) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::AutomatonBuilder, a1: coder_nta::StateId, a2: coder_nta::Transition) { coder_nta::AutomatonBuilder::add(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::AutomatonBuilder, a1: coder_nta::StateId, a2: coder_nta::Hop, a3: &[coder_nta::ResourceId], a4: coder_nta::StateId) { coder_nta::AutomatonBuilder::hop(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::AutomatonBuilder, a1: coder_nta::StateId, a2: coder_nta::Hop, a3: &[coder_nta::ResourceId], a4: coder_nta::Operation) { coder_nta::AutomatonBuilder::transaction(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::AutomatonBuilder, a1: impl std::iter::IntoIterator<Item = coder_nta::NodeId>) { coder_nta::AutomatonBuilder::waypoints(a0, a1) } };
const _: () = { fn f(a0: coder_nta::AutomatonBuilder) -> coder_nta::Automaton { coder_nta::AutomatonBuilder::finish(a0) } };
const _: () = { fn f(it: coder_nta::AutomatonBuilder) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Case as _;
const _: () = { fn f(it: &mut coder_nta::Case) { if let coder_nta::Case { guard: a0, updates: a1, to: a2, .. } = it { let _: *mut std::vec::Vec<(coder_nta::Test, bool)> = a0; let _: *mut std::vec::Vec<coder_nta::Update> = a1; let _: *mut coder_nta::StateId = a2; } } };
const _: () = { fn f(a0: std::vec::Vec<(coder_nta::Test, bool)>, a1: std::vec::Vec<coder_nta::Update>, a2: coder_nta::StateId) -> coder_nta::Case { coder_nta::Case { guard: a0, updates: a1, to: a2, } } };
const _: () = { fn f(it: coder_nta::Case) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Cell as _;
const _: () = { fn f(it: &mut coder_nta::Cell) { if let coder_nta::Cell { variable: a0, key: a1, .. } = it { let _: *mut coder_nta::VariableId = a0; let _: *mut std::vec::Vec<coder_nta::Operand> = a1; } } };
const _: () = { fn f(a0: coder_nta::VariableId, a1: std::vec::Vec<coder_nta::Operand>) -> coder_nta::Cell { coder_nta::Cell { variable: a0, key: a1, } } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Cell, a1: &coder_nta::Rewrites) -> coder_nta::Cell { coder_nta::Cell::after(a0, a1) } };
const _: () = { fn f(it: coder_nta::Cell) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Change as _;
const _: () = { fn f(it: &mut coder_nta::Change) { if let coder_nta::Change::Set { 0: a0, 1: a1, .. } = it { let _: *mut coder_nta::Operand = a0; let _: *mut i64 = a1; } } };
const _: () = { fn f(a0: coder_nta::Operand, a1: i64) -> coder_nta::Change { coder_nta::Change::Set(a0, a1) } };
const _: () = { fn f(it: &mut coder_nta::Change) { if let coder_nta::Change::Add { 0: a0, .. } = it { let _: *mut i64 = a0; } } };
const _: () = { fn f(a0: i64) -> coder_nta::Change { coder_nta::Change::Add(a0) } };
const _: () = { fn f(it: &mut coder_nta::Change) { if let coder_nta::Change::AddField { 0: a0, .. } = it { let _: *mut coder_nta::Field = a0; } } };
const _: () = { fn f(a0: coder_nta::Field) -> coder_nta::Change { coder_nta::Change::AddField(a0) } };
const _: () = { fn f(a0: coder_nta::Change) -> coder_nta::Operand { coder_nta::Change::operand(a0) } };
const _: () = { fn f(it: coder_nta::Change) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Choices as _;
const _: () = { fn f(it: &mut coder_nta::Choices) { if let coder_nta::Choices { .. } = it { } } };
const _: () = { fn f(a0: std::vec::Vec<usize>) -> coder_nta::Choices { coder_nta::Choices::repeating(a0) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Choices, a1: usize) -> usize { coder_nta::Choices::choose(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Choices) -> std::vec::Vec<usize> { coder_nta::Choices::decisions(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Choices) -> std::vec::Vec<coder_nta::Choices> { coder_nta::Choices::next(a0) } };
const _: () = { fn f(it: coder_nta::Choices) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Comparison as _;
const _: () = { fn f(it: &mut coder_nta::Comparison) { if let coder_nta::Comparison::Equal { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Comparison { coder_nta::Comparison::Equal } };
const _: () = { fn f(it: &mut coder_nta::Comparison) { if let coder_nta::Comparison::Less { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Comparison { coder_nta::Comparison::Less } };
const _: () = { fn f(it: &mut coder_nta::Comparison) { if let coder_nta::Comparison::Greater { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Comparison { coder_nta::Comparison::Greater } };
const _: () = { fn f(it: coder_nta::Comparison) { match it { coder_nta::Comparison::Equal { .. } | coder_nta::Comparison::Less { .. } | coder_nta::Comparison::Greater { .. } => {} } } };
const _: () = { fn f(a0: coder_nta::Comparison) -> coder_nta::Comparison { coder_nta::Comparison::mirrored(a0) } };
const _: () = { fn f(a0: coder_nta::Comparison, a1: i64, a2: i64) -> bool { coder_nta::Comparison::holds(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::Comparison) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Composition as _;
const _: () = { fn f(it: &mut coder_nta::Composition) { if let coder_nta::Composition::Program { 0: a0, .. } = it { let _: *mut usize = a0; } } };
const _: () = { fn f(a0: usize) -> coder_nta::Composition { coder_nta::Composition::Program(a0) } };
const _: () = { fn f(it: &mut coder_nta::Composition) { if let coder_nta::Composition::Parallel { 0: a0, .. } = it { let _: *mut std::vec::Vec<coder_nta::Composition> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::Composition>) -> coder_nta::Composition { coder_nta::Composition::Parallel(a0) } };
const _: () = { fn f(it: &mut coder_nta::Composition) { if let coder_nta::Composition::Sequence { 0: a0, .. } = it { let _: *mut std::vec::Vec<coder_nta::Composition> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::Composition>) -> coder_nta::Composition { coder_nta::Composition::Sequence(a0) } };
const _: () = { fn f(it: &mut coder_nta::Composition) { if let coder_nta::Composition::Choice { 0: a0, .. } = it { let _: *mut std::vec::Vec<coder_nta::Composition> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::Composition>) -> coder_nta::Composition { coder_nta::Composition::Choice(a0) } };
const _: () = { fn f(it: &mut coder_nta::Composition) { if let coder_nta::Composition::Limited { 0: a0, 1: a1, .. } = it { let _: *mut std::boxed::Box<coder_nta::Composition> = a0; let _: *mut coder_nta::PacketSet = a1; } } };
const _: () = { fn f(a0: std::boxed::Box<coder_nta::Composition>, a1: coder_nta::PacketSet) -> coder_nta::Composition { coder_nta::Composition::Limited(a0, a1) } };
const _: () = { fn f(a0: usize) -> coder_nta::Composition { coder_nta::Composition::all(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Composition) -> &'this [coder_nta::Composition] { coder_nta::Composition::parts(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Composition) -> bool { coder_nta::Composition::has_sequence(a0) } };
const _: () = { fn f(it: coder_nta::Composition) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Context as _;
const _: () = { fn f<'a>(it: &mut coder_nta::Context<'a>) { if let coder_nta::Context { network: a0, space: a1, warnings: a2, choices: a3, functions: a4, headroom: a5, progress: a6, time: a7, periods: a8, .. } = it { let _: *mut &'a coder_nta::Network = a0; let _: *mut coder_nta::Space = a1; let _: *mut std::vec::Vec<coder_nta::Diagnostic> = a2; let _: *mut coder_nta::Choices = a3; let _: *mut std::collections::BTreeMap<coder_nta::NodeId, std::collections::BTreeSet<std::vec::Vec<std::string::String>>> = a4; let _: *mut usize = a5; let _: *mut coder_nta::Progress = a6; let _: *mut std::option::Option<u64> = a7; let _: *mut std::vec::Vec<(u64, std::option::Option<u64>)> = a8; } } };
const _: () = { fn f<'a>(a0: &'a coder_nta::Network, a1: coder_nta::SourceCheck) -> coder_nta::Context<'a> { coder_nta::Context::new(a0, a1) } };
const _: () = { fn f<'this, 'a>(a0: &'this coder_nta::Context<'a>) -> coder_nta::SourceCheck { coder_nta::Context::source_check(a0) } };
const _: () = { fn f<'this, 'a>(a0: &'this coder_nta::Context<'a>, a1: coder_nta::NodeId) -> &'this [(u64, u64)] { coder_nta::Context::owned(a0, a1) } };
const _: () = { fn f<'this, 'a>(a0: &'this coder_nta::Context<'a>) -> coder_nta::PacketMap { coder_nta::Context::destinations(a0) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_nta::Context<'a>) { coder_nta::Context::expect_rewritten_sources(a0) } };
const _: () = { fn f<'this, 'a>(a0: &'this coder_nta::Context<'a>) -> coder_nta::PacketSet { coder_nta::Context::visible(a0) } };
const _: () = { fn f<'this, 'a>(a0: &'this coder_nta::Context<'a>) -> coder_nta::PacketSet { coder_nta::Context::admitted(a0) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_nta::Context<'a>, a1: impl std::iter::IntoIterator<Item = coder_nta::NodeId>) -> coder_nta::PacketSet { coder_nta::Context::sent_by(a0, a1) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_nta::Context<'a>, a1: coder_nta::PacketMap, a2: coder_nta::NodeId) -> coder_nta::PacketMap { coder_nta::Context::from_host(a0, a1, a2) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_nta::Context<'a>, a1: coder_nta::PacketSet) -> std::option::Option<std::string::String> { coder_nta::Context::example(a0, a1) } };
const _: () = { fn f<'a>(it: coder_nta::Context<'a>) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it } };

use coder_nta::CopyFault as _;
const _: () = { fn f(it: &mut coder_nta::CopyFault) { if let coder_nta::CopyFault::Race { 0: a0, .. } = it { let _: *mut coder_nta::VariableId = a0; } } };
const _: () = { fn f(a0: coder_nta::VariableId) -> coder_nta::CopyFault { coder_nta::CopyFault::Race(a0) } };
const _: () = { fn f(it: &mut coder_nta::CopyFault) { if let coder_nta::CopyFault::Crowded { .. } = it { } } };
const _: () = { fn f() -> coder_nta::CopyFault { coder_nta::CopyFault::Crowded } };
const _: () = { fn f(a0: coder_nta::CopyFault, a1: &[coder_nta::Variable]) -> std::string::String { coder_nta::CopyFault::describe(a0, a1) } };
const _: () = { fn f(it: coder_nta::CopyFault) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Demand as _;
const _: () = { fn f(it: &mut coder_nta::Demand) { if let coder_nta::Demand { from: a0, to: a1, rate: a2, span: a3, .. } = it { let _: *mut coder_nta::NodeId = a0; let _: *mut coder_nta::NodeId = a1; let _: *mut coder_nta::Rate = a2; let _: *mut std::option::Option<coder_nta::Span> = a3; } } };
const _: () = { fn f(a0: coder_nta::NodeId, a1: coder_nta::NodeId, a2: coder_nta::Rate, a3: std::option::Option<coder_nta::Span>) -> coder_nta::Demand { coder_nta::Demand { from: a0, to: a1, rate: a2, span: a3, } } };
const _: () = { fn f(it: coder_nta::Demand) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Destination as _;
const _: () = { fn f(it: &mut coder_nta::Destination) { if let coder_nta::Destination::Nobody { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Destination { coder_nta::Destination::Nobody } };
const _: () = { fn f(it: &mut coder_nta::Destination) { if let coder_nta::Destination::Everyone { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Destination { coder_nta::Destination::Everyone } };
const _: () = { fn f(it: &mut coder_nta::Destination) { if let coder_nta::Destination::Host { 0: a0, .. } = it { let _: *mut coder_nta::NodeId = a0; } } };
const _: () = { fn f(a0: coder_nta::NodeId) -> coder_nta::Destination { coder_nta::Destination::Host(a0) } };
const _: () = { fn f(it: coder_nta::Destination) { match it { coder_nta::Destination::Nobody { .. } | coder_nta::Destination::Everyone { .. } | coder_nta::Destination::Host { .. } => {} } } };
const _: () = { fn f(a0: u32) -> coder_nta::Destination { coder_nta::Destination::from_value(a0) } };
const _: () = { fn f(a0: coder_nta::Destination) -> u32 { coder_nta::Destination::value(a0) } };
const _: () = { fn f(it: coder_nta::Destination) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Diagnostic as _;
const _: () = { fn f(it: &mut coder_nta::Diagnostic) { if let coder_nta::Diagnostic { severity: a0, code: a1, message: a2, labels: a3, help: a4, .. } = it { let _: *mut coder_nta::Severity = a0; let _: *mut &'static str = a1; let _: *mut std::string::String = a2; let _: *mut std::vec::Vec<coder_nta::Label> = a3; let _: *mut std::option::Option<std::string::String> = a4; } } };
const _: () = { fn f(a0: &'static str, a1: impl std::convert::Into<std::string::String>) -> coder_nta::Diagnostic { coder_nta::Diagnostic::error(a0, a1) } };
const _: () = { fn f(a0: &'static str, a1: impl std::convert::Into<std::string::String>) -> coder_nta::Diagnostic { coder_nta::Diagnostic::warning(a0, a1) } };
const _: () = { fn f(a0: &'static str, a1: impl std::convert::Into<std::string::String>) -> coder_nta::Diagnostic { coder_nta::Diagnostic::note(a0, a1) } };
const _: () = { fn f(a0: coder_nta::Diagnostic, a1: impl std::convert::Into<std::option::Option<coder_nta::Span>>, a2: impl std::convert::Into<std::string::String>) -> coder_nta::Diagnostic { coder_nta::Diagnostic::label(a0, a1, a2) } };
const _: () = { fn f(a0: coder_nta::Diagnostic, a1: impl std::convert::Into<std::string::String>) -> coder_nta::Diagnostic { coder_nta::Diagnostic::help(a0, a1) } };
const _: () = { fn f<T: std::fmt::Display>(a0: &'static str, a1: coder_nta::SourceId, a2: &str, a3: lalrpop_util::ParseError<usize, T, coder_nta::Diagnostic>) -> coder_nta::Diagnostic { coder_nta::Diagnostic::syntax(a0, a1, a2, a3) } };
const _: () = { fn f(it: coder_nta::Diagnostic) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Diagnostics) -> impl std::convert::From<coder_nta::Diagnostic> { it } };

use coder_nta::Diagnostics as _;
const _: () = { fn f(it: *mut coder_nta::Diagnostics) -> *mut std::vec::Vec<coder_nta::Diagnostic> { it } };

use coder_nta::Edge as _;
const _: () = { fn f(it: &mut coder_nta::Edge) { if let coder_nta::Edge { last: a0, child: a1, .. } = it { let _: *mut u64 = a0; let _: *mut coder_nta::PacketMap = a1; } } };
const _: () = { fn f(a0: u64, a1: coder_nta::PacketMap) -> coder_nta::Edge { coder_nta::Edge { last: a0, child: a1, } } };
const _: () = { fn f(it: coder_nta::Edge) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Exit as _;
const _: () = { fn f(it: &mut coder_nta::Exit) { if let coder_nta::Exit { hop: a0, consume: a1, host: a2, at_addressee: a3, rewrites: a4, span: a5, .. } = it { let _: *mut coder_nta::Hop = a0; let _: *mut std::vec::Vec<coder_nta::ResourceId> = a1; let _: *mut std::option::Option<coder_nta::NodeId> = a2; let _: *mut bool = a3; let _: *mut coder_nta::Rewrites = a4; let _: *mut coder_nta::Provenance = a5; } } };
const _: () = { fn f(it: coder_nta::Exit) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Field as _;
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::Ingress { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::Ingress } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::Egress { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::Egress } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::Metadata { index: a0, bits: a1, .. } = it { let _: *mut u8 = a0; let _: *mut u8 = a1; } } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::EthType { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::EthType } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::ArpOp { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::ArpOp } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::ArpSender { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::ArpSender } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::ArpTarget { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::ArpTarget } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::IpSrc { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::IpSrc } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::IpDst { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::IpDst } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::IpProto { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::IpProto } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::IpDscp { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::IpDscp } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::SrcPort { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::SrcPort } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::DstPort { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::DstPort } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::TcpFlags { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::TcpFlags } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::EthSrc { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::EthSrc } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::EthDst { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::EthDst } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::VlanTagged { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::VlanTagged } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::VlanId { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::VlanId } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::VlanPcp { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::VlanPcp } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::DnsRdata { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::DnsRdata } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::DnsTtl { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::DnsTtl } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::DnsQname { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::DnsQname } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::Length { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Field { coder_nta::Field::Length } };
const _: () = { fn f(it: &mut coder_nta::Field) { if let coder_nta::Field::Declared { index: a0, bits: a1, payload: a2, .. } = it { let _: *mut u8 = a0; let _: *mut u8 = a1; let _: *mut coder_nta::Payload = a2; } } };
const _: &[coder_nta::Field] = coder_nta::Field::ALL;
const _: u64 = coder_nta::Field::IPV4;
const _: u64 = coder_nta::Field::ARP;
const _: [u64; 2] = coder_nta::Field::TAG_TYPES;
const _: u64 = coder_nta::Field::TCP;
const _: u64 = coder_nta::Field::UDP;
const _: () = { fn f(a0: coder_nta::Field) -> &'static str { coder_nta::Field::name(a0) } };
const _: () = { fn f(a0: &str) -> std::option::Option<coder_nta::Field> { coder_nta::Field::named(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> u32 { coder_nta::Field::bits(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> u64 { coder_nta::Field::largest(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_deep(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_dns(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_internal(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_destination(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_writable(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_ipv4(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> bool { coder_nta::Field::is_mac(a0) } };
const _: () = { fn f(a0: coder_nta::Field) -> std::option::Option<(coder_nta::Field, &'static [u64])> { coder_nta::Field::carrier(a0) } };
const _: () = { fn f(a0: coder_nta::Field, a1: u64) -> u64 { coder_nta::Field::key(a0, a1) } };
const _: () = { fn f(a0: coder_nta::Field, a1: u64) -> std::string::String { coder_nta::Field::show(a0, a1) } };
const _: () = { fn f(it: coder_nta::Field) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Group as _;
const _: () = { fn f(it: &mut coder_nta::Group) { if let coder_nta::Group { automaton: a0, origins: a1, .. } = it { let _: *mut u32 = a0; let _: *mut std::vec::Vec<coder_nta::Origin> = a1; } } };
const _: () = { fn f(it: coder_nta::Group) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Hop as _;
const _: () = { fn f(it: &mut coder_nta::Hop) { if let coder_nta::Hop::Among { 0: a0, .. } = it { let _: *mut std::collections::BTreeSet<coder_nta::NodeId> = a0; } } };
const _: () = { fn f(a0: std::collections::BTreeSet<coder_nta::NodeId>) -> coder_nta::Hop { coder_nta::Hop::Among(a0) } };
const _: () = { fn f(it: &mut coder_nta::Hop) { if let coder_nta::Hop::Except { 0: a0, .. } = it { let _: *mut std::collections::BTreeSet<coder_nta::NodeId> = a0; } } };
const _: () = { fn f(a0: std::collections::BTreeSet<coder_nta::NodeId>) -> coder_nta::Hop { coder_nta::Hop::Except(a0) } };
const _: () = { fn f(it: coder_nta::Hop) { match it { coder_nta::Hop::Among { .. } | coder_nta::Hop::Except { .. } => {} } } };
const _: () = { fn f() -> coder_nta::Hop { coder_nta::Hop::any() } };
const _: () = { fn f(a0: coder_nta::NodeId) -> coder_nta::Hop { coder_nta::Hop::only(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Hop) -> &'this std::collections::BTreeSet<coder_nta::NodeId> { coder_nta::Hop::listed(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Hop, a1: coder_nta::NodeId) -> bool { coder_nta::Hop::contains(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Hop) -> bool { coder_nta::Hop::is_any(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Hop) -> bool { coder_nta::Hop::is_none(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Hop, a1: &coder_nta::Hop) -> coder_nta::Hop { coder_nta::Hop::and(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Hop, a1: &coder_nta::Hop) -> coder_nta::Hop { coder_nta::Hop::or(a0, a1) } };
const _: () = { fn f(it: coder_nta::Hop) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::default::Default + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Interner as _;
const _: () = { fn f<T>(it: &mut coder_nta::Interner<T>) { if let coder_nta::Interner { .. } = it { } } };
const _: () = { fn f<'this, T: std::hash::Hash + std::cmp::Eq>(a0: &'this mut coder_nta::Interner<T>, a1: T) -> u32 { coder_nta::Interner::intern(a0, a1) } };
const _: () = { fn f<'this, T: std::hash::Hash + std::cmp::Eq>(a0: &'this coder_nta::Interner<T>, a1: &T) -> std::option::Option<u32> { coder_nta::Interner::find(a0, a1) } };
const _: () = { fn f<'this, T: std::hash::Hash + std::cmp::Eq>(a0: &'this coder_nta::Interner<T>, a1: u32) -> std::option::Option<&'this T> { coder_nta::Interner::get(a0, a1) } };
const _: () = { fn f<'this, T: std::hash::Hash + std::cmp::Eq>(a0: &'this coder_nta::Interner<T>) -> usize { coder_nta::Interner::len(a0) } };
const _: () = { fn f<'this, T: std::hash::Hash + std::cmp::Eq>(a0: &'this coder_nta::Interner<T>) -> bool { coder_nta::Interner::is_empty(a0) } };
const _: () = { fn f<'this, T: std::hash::Hash + std::cmp::Eq>(a0: &'this coder_nta::Interner<T>) -> impl std::iter::ExactSizeIterator<Item = &'this T> { coder_nta::Interner::iter(a0) } };
const _: () = { fn f<T: std::hash::Hash + std::cmp::Eq>(a0: coder_nta::Interner<T>) -> std::vec::Vec<T> { coder_nta::Interner::into_vec(a0) } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::marker::Send where T: std::marker::Send { it } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::marker::Sync where T: std::marker::Sync { it } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::marker::Unpin where T: std::marker::Unpin { it } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::panic::UnwindSafe where T: std::panic::UnwindSafe { it } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::panic::RefUnwindSafe where T: std::panic::RefUnwindSafe { it } };
const _: () = { fn f<T: std::clone::Clone>(it: coder_nta::Interner<T>) -> impl std::clone::Clone { it } };
const _: () = { fn f<T: std::fmt::Debug>(it: coder_nta::Interner<T>) -> impl std::fmt::Debug { it } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::default::Default { it } };
const _: () = { fn f<T>(it: coder_nta::Interner<T>) -> impl std::ops::Index<u32, Output = T> { it } };

use coder_nta::Label as _;
const _: () = { fn f(it: &mut coder_nta::Label) { if let coder_nta::Label { span: a0, text: a1, .. } = it { let _: *mut coder_nta::Span = a0; let _: *mut std::string::String = a1; } } };
const _: () = { fn f(a0: coder_nta::Span, a1: std::string::String) -> coder_nta::Label { coder_nta::Label { span: a0, text: a1, } } };
const _: () = { fn f(it: coder_nta::Label) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Limits as _;
const _: () = { fn f(it: &mut coder_nta::Limits) { if let coder_nta::Limits { without: a0, span: a1, rules: a2, states: a3, .. } = it { let _: *mut std::vec::Vec<std::string::String> = a0; let _: *mut std::option::Option<coder_nta::Span> = a1; let _: *mut std::option::Option<usize> = a2; let _: *mut std::option::Option<usize> = a3; } } };
const _: &[&str] = coder_nta::Limits::ABILITIES;
const _: () = { fn f<'this>(a0: &'this coder_nta::Limits, a1: &str) -> bool { coder_nta::Limits::lacks(a0, a1) } };
const _: () = { fn f(it: coder_nta::Limits) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::LinkSpec as _;
const _: () = { fn f(it: &mut coder_nta::LinkSpec) { if let coder_nta::LinkSpec { ends: a0, ports: a1, capacities: a2, costs: a3, span: a4, .. } = it { let _: *mut [coder_nta::NodeId; 2] = a0; let _: *mut [std::option::Option<u32>; 2] = a1; let _: *mut [std::option::Option<coder_nta::Rate>; 2] = a2; let _: *mut [f64; 2] = a3; let _: *mut std::option::Option<coder_nta::Span> = a4; } } };
const _: f64 = coder_nta::LinkSpec::MAX_COST;
const _: () = { fn f(a0: coder_nta::NodeId, a1: coder_nta::NodeId) -> coder_nta::LinkSpec { coder_nta::LinkSpec::new(a0, a1) } };
const _: () = { fn f(it: coder_nta::LinkSpec) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Network as _;
const _: () = { fn f(it: &mut coder_nta::Network) { if let coder_nta::Network { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Network, a1: &str, a2: u8) -> std::result::Result<coder_nta::Field, std::string::String> { coder_nta::Network::declare_metadata(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Network, a1: &str, a2: u8, a3: coder_nta::Payload, a4: u8) -> std::result::Result<coder_nta::Field, std::string::String> { coder_nta::Network::declare_field(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> impl std::iter::Iterator<Item = coder_nta::Field> + std::clone::Clone { coder_nta::Network::fields(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> impl std::iter::Iterator<Item = (coder_nta::Field, u32)> + std::clone::Clone { coder_nta::Network::payload_fields(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::Field) -> &'this str { coder_nta::Network::field_name(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: &str) -> std::option::Option<coder_nta::Field> { coder_nta::Network::field_named(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Network, a1: &str, a2: impl std::iter::IntoIterator<Item = coder_nta::NodeId>) { coder_nta::Network::declare_function(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> &'this std::collections::BTreeMap<std::string::String, std::collections::BTreeSet<coder_nta::NodeId>> { coder_nta::Network::functions(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: &str) -> std::option::Option<coder_nta::NodeId> { coder_nta::Network::named(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: &str, a2: coder_nta::Span) -> std::option::Option<coder_nta::Diagnostic> { coder_nta::Network::ambiguity(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> impl std::iter::ExactSizeIterator<Item = coder_nta::NodeId> + std::clone::Clone + use<> { coder_nta::Network::nodes(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> impl std::iter::ExactSizeIterator<Item = coder_nta::ArcId> + std::clone::Clone + use<> { coder_nta::Network::arcs(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> impl std::iter::Iterator<Item = coder_nta::NodeId> + std::clone::Clone { coder_nta::Network::switches(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network) -> impl std::iter::Iterator<Item = coder_nta::NodeId> + std::clone::Clone { coder_nta::Network::hosts(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> bool { coder_nta::Network::is_switch(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: u64) -> std::option::Option<coder_nta::NodeId> { coder_nta::Network::host_numbered(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> &'this [coder_nta::ArcId] { coder_nta::Network::leaving(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> std::option::Option<coder_nta::ArcId> { coder_nta::Network::uplink(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> std::option::Option<coder_nta::NodeId> { coder_nta::Network::switch_of(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> u32 { coder_nta::Network::address(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Network, a1: &[[coder_nta::NodeId; 2]], a2: &[coder_nta::NodeId]) { coder_nta::Network::fail(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> bool { coder_nta::Network::has_failed(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> impl std::iter::Iterator<Item = u32> { coder_nta::Network::dead_ports(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Network, a1: coder_nta::NodeId) -> usize { coder_nta::Network::part(a0, a1) } };
const _: () = { fn f(it: coder_nta::Network) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Network) -> impl std::ops::Index<coder_nta::NodeId, Output = coder_nta::Node> { it } };
const _: () = { fn f(it: coder_nta::Network) -> impl std::ops::Index<coder_nta::ArcId, Output = coder_nta::Arc> { it } };

use coder_nta::NetworkBuilder as _;
const _: () = { fn f(it: &mut coder_nta::NetworkBuilder) { if let coder_nta::NetworkBuilder { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::NetworkBuilder, a1: coder_nta::NodeSpec) -> coder_nta::NodeId { coder_nta::NetworkBuilder::add(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::NetworkBuilder, a1: coder_nta::LinkSpec) { coder_nta::NetworkBuilder::connect(a0, a1) } };
const _: () = { fn f(a0: coder_nta::NetworkBuilder, a1: &mut std::vec::Vec<coder_nta::Diagnostic>) -> std::result::Result<coder_nta::Network, coder_nta::Diagnostics> { coder_nta::NetworkBuilder::finish(a0, a1) } };
const _: () = { fn f(it: coder_nta::NetworkBuilder) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Node as _;
const _: () = { fn f(it: &mut coder_nta::Node) { if let coder_nta::Node { name: a0, labels: a1, kind: a2, number: a3, plane: a4, limits: a5, addresses: a6, mac: a7, span: a8, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::vec::Vec<std::string::String> = a1; let _: *mut coder_nta::NodeKind = a2; let _: *mut u64 = a3; let _: *mut std::option::Option<coder_nta::Plane> = a4; let _: *mut coder_nta::Limits = a5; let _: *mut std::vec::Vec<coder_nta::Prefix> = a6; let _: *mut u64 = a7; let _: *mut std::option::Option<coder_nta::Span> = a8; } } };
const _: () = { fn f(it: coder_nta::Node) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::NodeId as _;
const _: () = { fn f(it: &mut coder_nta::NodeId) { if let coder_nta::NodeId { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f(a0: u32) -> coder_nta::NodeId { coder_nta::NodeId(a0) } };
const _: () = { fn f(a0: coder_nta::NodeId) -> usize { coder_nta::NodeId::index(a0) } };
const _: () = { fn f(it: coder_nta::NodeId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Network) -> impl std::ops::Index<coder_nta::NodeId, Output = coder_nta::Node> { it } };

use coder_nta::NodeKind as _;
const _: () = { fn f(it: &mut coder_nta::NodeKind) { if let coder_nta::NodeKind::Switch { .. } = it { } } };
const _: () = { fn f() -> coder_nta::NodeKind { coder_nta::NodeKind::Switch } };
const _: () = { fn f(it: &mut coder_nta::NodeKind) { if let coder_nta::NodeKind::Host { .. } = it { } } };
const _: () = { fn f() -> coder_nta::NodeKind { coder_nta::NodeKind::Host } };
const _: () = { fn f(it: &mut coder_nta::NodeKind) { if let coder_nta::NodeKind::Middlebox { .. } = it { } } };
const _: () = { fn f() -> coder_nta::NodeKind { coder_nta::NodeKind::Middlebox } };
const _: () = { fn f(it: coder_nta::NodeKind) { match it { coder_nta::NodeKind::Switch { .. } | coder_nta::NodeKind::Host { .. } | coder_nta::NodeKind::Middlebox { .. } => {} } } };
const _: () = { fn f(a0: coder_nta::NodeKind) -> &'static str { coder_nta::NodeKind::name(a0) } };
const _: () = { fn f(it: coder_nta::NodeKind) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::NodeSpec as _;
const _: () = { fn f(it: &mut coder_nta::NodeSpec) { if let coder_nta::NodeSpec { name: a0, labels: a1, kind: a2, dpid: a3, plane: a4, limits: a5, addresses: a6, mac: a7, span: a8, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::vec::Vec<std::string::String> = a1; let _: *mut coder_nta::NodeKind = a2; let _: *mut std::option::Option<u64> = a3; let _: *mut std::option::Option<coder_nta::Plane> = a4; let _: *mut coder_nta::Limits = a5; let _: *mut std::vec::Vec<coder_nta::Prefix> = a6; let _: *mut std::option::Option<u64> = a7; let _: *mut std::option::Option<coder_nta::Span> = a8; } } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>, a1: coder_nta::NodeKind) -> coder_nta::NodeSpec { coder_nta::NodeSpec::new(a0, a1) } };
const _: () = { fn f(it: coder_nta::NodeSpec) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Operand as _;
const _: () = { fn f(it: &mut coder_nta::Operand) { if let coder_nta::Operand::Constant { 0: a0, .. } = it { let _: *mut i64 = a0; } } };
const _: () = { fn f(a0: i64) -> coder_nta::Operand { coder_nta::Operand::Constant(a0) } };
const _: () = { fn f(it: &mut coder_nta::Operand) { if let coder_nta::Operand::Field { 0: a0, .. } = it { let _: *mut coder_nta::Field = a0; } } };
const _: () = { fn f(a0: coder_nta::Field) -> coder_nta::Operand { coder_nta::Operand::Field(a0) } };
const _: i64 = coder_nta::Operand::LIMIT;
const _: () = { fn f(a0: coder_nta::Operand) -> std::option::Option<coder_nta::Field> { coder_nta::Operand::field(a0) } };
const _: () = { fn f(a0: coder_nta::Operand, a1: &coder_nta::Rewrites) -> coder_nta::Operand { coder_nta::Operand::after(a0, a1) } };
const _: () = { fn f(it: coder_nta::Operand) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Operation as _;
const _: () = { fn f(it: &mut coder_nta::Operation) { if let coder_nta::Operation { cases: a0, span: a1, .. } = it { let _: *mut std::vec::Vec<coder_nta::Case> = a0; let _: *mut coder_nta::Provenance = a1; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::Case>, a1: coder_nta::Provenance) -> coder_nta::Operation { coder_nta::Operation { cases: a0, span: a1, } } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation) -> impl std::iter::Iterator<Item = &'this coder_nta::Test> { coder_nta::Operation::tests(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation) -> impl std::iter::Iterator<Item = &'this coder_nta::Update> { coder_nta::Operation::updates(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation) -> impl std::iter::Iterator<Item = &'this coder_nta::Cell> { coder_nta::Operation::cells_read(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation) -> impl std::iter::Iterator<Item = &'this coder_nta::Cell> { coder_nta::Operation::cells(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation) -> std::collections::BTreeSet<coder_nta::VariableId> { coder_nta::Operation::variables(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation) -> std::collections::BTreeSet<coder_nta::Field> { coder_nta::Operation::fields(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Operation, a1: &coder_nta::Rewrites) -> coder_nta::Operation { coder_nta::Operation::after(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Operation, a1: impl std::ops::Fn(coder_nta::VariableId) -> coder_nta::VariableId) { coder_nta::Operation::rename(a0, a1) } };
const _: () = { fn f(it: coder_nta::Operation) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Origin as _;
const _: () = { fn f(it: &mut coder_nta::Origin) { if let coder_nta::Origin { name: a0, span: a1, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::option::Option<coder_nta::Span> = a1; } } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>, a1: std::option::Option<coder_nta::Span>) -> coder_nta::Origin { coder_nta::Origin::new(a0, a1) } };
const _: () = { fn f(it: coder_nta::Origin) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Packet as _;
const _: () = { fn f(it: &mut coder_nta::Packet) { if let coder_nta::Packet { .. } = it { } } };
const _: () = { fn f(a0: coder_nta::Packet, a1: coder_nta::Field, a2: u64) -> coder_nta::Packet { coder_nta::Packet::with(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Packet, a1: coder_nta::Field) -> std::option::Option<u64> { coder_nta::Packet::get(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Packet, a1: &coder_nta::Rewrites) -> coder_nta::Packet { coder_nta::Packet::rewritten(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Packet, a1: &coder_nta::Network) -> std::string::String { coder_nta::Packet::describe(a0, a1) } };
const _: () = { fn f(it: coder_nta::Packet) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::default::Default + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::PacketMap as _;
const _: () = { fn f(it: &mut coder_nta::PacketMap) { if let coder_nta::PacketMap { .. } = it { } } };
const _: () = { const fn f(a0: u32) -> coder_nta::PacketMap { coder_nta::PacketMap::constant(a0) } };
const _: () = { fn f(a0: coder_nta::PacketMap) -> std::option::Option<u32> { coder_nta::PacketMap::as_constant(a0) } };
const _: () = { fn f(it: coder_nta::PacketMap) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::PacketSet as _;
const _: () = { fn f(it: &mut coder_nta::PacketSet) { if let coder_nta::PacketSet { .. } = it { } } };
const _: coder_nta::PacketSet = coder_nta::PacketSet::EMPTY;
const _: coder_nta::PacketSet = coder_nta::PacketSet::ALL;
const _: () = { fn f(a0: coder_nta::PacketSet) -> bool { coder_nta::PacketSet::is_empty(a0) } };
const _: () = { fn f(a0: coder_nta::PacketSet) -> coder_nta::PacketMap { coder_nta::PacketSet::indicator(a0) } };
const _: () = { fn f(it: coder_nta::PacketSet) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Pattern as _;
const _: () = { fn f(it: &mut coder_nta::Pattern) { if let coder_nta::Pattern { value: a0, mask: a1, .. } = it { let _: *mut u64 = a0; let _: *mut u64 = a1; } } };
const _: () = { fn f(a0: u64, a1: u64) -> coder_nta::Pattern { coder_nta::Pattern { value: a0, mask: a1, } } };
const _: () = { fn f(a0: u64, a1: u64, a2: u64) -> impl std::iter::Iterator<Item = coder_nta::Pattern> { coder_nta::Pattern::cover(a0, a1, a2) } };
const _: () = { fn f(a0: coder_nta::Pattern, a1: coder_nta::Field) -> std::option::Option<std::vec::Vec<(u64, u64)>> { coder_nta::Pattern::key_ranges(a0, a1) } };
const _: () = { fn f(it: coder_nta::Pattern) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Payload as _;
const _: () = { fn f(it: &mut coder_nta::Payload) { if let coder_nta::Payload::Tcp { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Payload { coder_nta::Payload::Tcp } };
const _: () = { fn f(it: &mut coder_nta::Payload) { if let coder_nta::Payload::Udp { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Payload { coder_nta::Payload::Udp } };
const _: () = { fn f(it: &mut coder_nta::Payload) { if let coder_nta::Payload::Transport { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Payload { coder_nta::Payload::Transport } };
const _: () = { fn f(it: coder_nta::Payload) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Plane as _;
const _: () = { fn f(it: &mut coder_nta::Plane) { if let coder_nta::Plane::OpenFlow { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Plane { coder_nta::Plane::OpenFlow } };
const _: () = { fn f(it: &mut coder_nta::Plane) { if let coder_nta::Plane::OpenState { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Plane { coder_nta::Plane::OpenState } };
const _: () = { fn f(it: &mut coder_nta::Plane) { if let coder_nta::Plane::P4 { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Plane { coder_nta::Plane::P4 } };
const _: () = { fn f(it: &mut coder_nta::Plane) { if let coder_nta::Plane::NetAsm { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Plane { coder_nta::Plane::NetAsm } };
const _: &[coder_nta::Plane] = coder_nta::Plane::ALL;
const _: () = { fn f(a0: coder_nta::Plane) -> &'static str { coder_nta::Plane::name(a0) } };
const _: () = { fn f(a0: &str) -> std::option::Option<coder_nta::Plane> { coder_nta::Plane::named(a0) } };
const _: () = { fn f(it: coder_nta::Plane) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Prefix as _;
const _: () = { fn f(it: &mut coder_nta::Prefix) { if let coder_nta::Prefix { address: a0, length: a1, .. } = it { let _: *mut u32 = a0; let _: *mut u8 = a1; } } };
const _: () = { fn f(a0: u32, a1: u8) -> coder_nta::Prefix { coder_nta::Prefix { address: a0, length: a1, } } };
const _: () = { fn f(a0: &str) -> std::option::Option<coder_nta::Prefix> { coder_nta::Prefix::parse(a0) } };
const _: () = { fn f(a0: coder_nta::Prefix) -> (u64, u64) { coder_nta::Prefix::range(a0) } };
const _: () = { fn f(it: coder_nta::Prefix) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Program as _;
const _: () = { fn f(it: &mut coder_nta::Program) { if let coder_nta::Program { .. } = it { } } };
const _: u32 = coder_nta::Program::SILENT;
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> coder_nta::PacketMap { coder_nta::Program::classes(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program, a1: u32) -> std::option::Option<&'this coder_nta::Group> { coder_nta::Program::group(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program, a1: u32) -> std::option::Option<&'this coder_nta::Automaton> { coder_nta::Program::automaton(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [coder_nta::Group] { coder_nta::Program::groups(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [coder_nta::Automaton] { coder_nta::Program::automata(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [coder_nta::Variable] { coder_nta::Program::variables(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [std::vec::Vec<coder_nta::VariableId>] { coder_nta::Program::ties(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [coder_nta::Resource] { coder_nta::Program::resources(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [coder_nta::Total] { coder_nta::Program::totals(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Program) -> &'this [coder_nta::Query] { coder_nta::Program::queries(a0) } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::ops::Index<coder_nta::QueryId, Output = coder_nta::Query> { it } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::ops::Index<coder_nta::VariableId, Output = coder_nta::Variable> { it } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::ops::Index<coder_nta::ResourceId, Output = coder_nta::Resource> { it } };

use coder_nta::ProgramBuilder as _;
const _: () = { fn f(it: &mut coder_nta::ProgramBuilder) { if let coder_nta::ProgramBuilder { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: coder_nta::Variable) -> coder_nta::VariableId { coder_nta::ProgramBuilder::variable(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: std::vec::Vec<coder_nta::VariableId>) { coder_nta::ProgramBuilder::tie(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: coder_nta::Resource) -> coder_nta::ResourceId { coder_nta::ProgramBuilder::resource(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: coder_nta::Total) { coder_nta::ProgramBuilder::total(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: coder_nta::Query) -> coder_nta::QueryId { coder_nta::ProgramBuilder::query(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: coder_nta::PacketSet, a2: coder_nta::Automaton, a3: coder_nta::Origin) { coder_nta::ProgramBuilder::bind(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::ProgramBuilder, a1: coder_nta::Automaton, a2: std::vec::Vec<coder_nta::Origin>) -> u32 { coder_nta::ProgramBuilder::group(a0, a1, a2) } };
const _: () = { fn f(a0: coder_nta::ProgramBuilder, a1: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_nta::ProgramBuilder::finish(a0, a1) } };
const _: () = { fn f(a0: coder_nta::ProgramBuilder, a1: coder_nta::PacketMap, a2: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_nta::ProgramBuilder::finish_with(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::ProgramBuilder) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Progress as _;
const _: () = { fn f(it: &mut coder_nta::Progress) { if let coder_nta::Progress { .. } = it { } } };
const _: () = { fn f(a0: impl std::ops::Fn(&'static str) + std::marker::Send + std::marker::Sync + 'static) -> coder_nta::Progress { coder_nta::Progress::new(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Progress, a1: &'static str) { coder_nta::Progress::begin(a0, a1) } };
const _: () = { fn f(it: coder_nta::Progress) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it } };

use coder_nta::Provenance as _;
const _: () = { fn f(it: &mut coder_nta::Provenance) { if let coder_nta::Provenance { 0: a0, .. } = it { let _: *mut std::option::Option<coder_nta::Span> = a0; } } };
const _: () = { fn f(a0: std::option::Option<coder_nta::Span>) -> coder_nta::Provenance { coder_nta::Provenance(a0) } };
const _: () = { fn f(it: coder_nta::Provenance) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Query as _;
const _: () = { fn f(it: &mut coder_nta::Query) { if let coder_nta::Query { name: a0, kind: a1, group_by: a2, limit: a3, interval_ms: a4, variables: a5, span: a6, .. } = it { let _: *mut std::string::String = a0; let _: *mut coder_nta::QueryKind = a1; let _: *mut std::vec::Vec<std::string::String> = a2; let _: *mut std::option::Option<u64> = a3; let _: *mut std::option::Option<u64> = a4; let _: *mut std::vec::Vec<coder_nta::VariableId> = a5; let _: *mut std::option::Option<coder_nta::Span> = a6; } } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>, a1: coder_nta::QueryKind, a2: std::option::Option<coder_nta::Span>) -> coder_nta::Query { coder_nta::Query::new(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::Query) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::QueryId as _;
const _: () = { fn f(it: &mut coder_nta::QueryId) { if let coder_nta::QueryId { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f(a0: u32) -> coder_nta::QueryId { coder_nta::QueryId(a0) } };
const _: () = { fn f(it: coder_nta::QueryId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::ops::Index<coder_nta::QueryId, Output = coder_nta::Query> { it } };

use coder_nta::QueryKind as _;
const _: () = { fn f(it: &mut coder_nta::QueryKind) { if let coder_nta::QueryKind::Copies { .. } = it { } } };
const _: () = { fn f() -> coder_nta::QueryKind { coder_nta::QueryKind::Copies } };
const _: () = { fn f(it: &mut coder_nta::QueryKind) { if let coder_nta::QueryKind::Packets { .. } = it { } } };
const _: () = { fn f() -> coder_nta::QueryKind { coder_nta::QueryKind::Packets } };
const _: () = { fn f(it: &mut coder_nta::QueryKind) { if let coder_nta::QueryKind::Bytes { .. } = it { } } };
const _: () = { fn f() -> coder_nta::QueryKind { coder_nta::QueryKind::Bytes } };
const _: &[coder_nta::QueryKind] = coder_nta::QueryKind::ALL;
const _: () = { fn f(a0: coder_nta::QueryKind) -> &'static str { coder_nta::QueryKind::name(a0) } };
const _: () = { fn f(it: coder_nta::QueryKind) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Rate as _;
const _: () = { fn f(it: &mut coder_nta::Rate) { if let coder_nta::Rate { 0: a0, .. } = it { let _: *mut u64 = a0; } } };
const _: () = { fn f(a0: u64) -> coder_nta::Rate { coder_nta::Rate(a0) } };
const _: coder_nta::Rate = coder_nta::Rate::MAX;
const _: () = { fn f(a0: &str) -> std::option::Option<f64> { coder_nta::Rate::unit(a0) } };
const _: () = { fn f(a0: f64) -> std::option::Option<coder_nta::Rate> { coder_nta::Rate::from_bps(a0) } };
const _: () = { fn f(it: coder_nta::Rate) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::default::Default + std::fmt::Debug + std::fmt::Display + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Resource as _;
const _: () = { fn f(it: &mut coder_nta::Resource) { if let coder_nta::Resource { name: a0, kind: a1, rate: a2, routes: a3, span: a4, .. } = it { let _: *mut std::string::String = a0; let _: *mut coder_nta::ResourceKind = a1; let _: *mut coder_nta::Rate = a2; let _: *mut u32 = a3; let _: *mut std::option::Option<coder_nta::Span> = a4; } } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>, a1: coder_nta::ResourceKind, a2: coder_nta::Rate, a3: std::option::Option<coder_nta::Span>) -> coder_nta::Resource { coder_nta::Resource::new(a0, a1, a2, a3) } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>, a1: u32, a2: std::option::Option<coder_nta::Span>) -> coder_nta::Resource { coder_nta::Resource::mutex(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::Resource) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::ResourceId as _;
const _: () = { fn f(it: &mut coder_nta::ResourceId) { if let coder_nta::ResourceId { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f(a0: u32) -> coder_nta::ResourceId { coder_nta::ResourceId(a0) } };
const _: () = { fn f(it: coder_nta::ResourceId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::ops::Index<coder_nta::ResourceId, Output = coder_nta::Resource> { it } };

use coder_nta::ResourceKind as _;
const _: () = { fn f(it: &mut coder_nta::ResourceKind) { if let coder_nta::ResourceKind::Guarantee { .. } = it { } } };
const _: () = { fn f() -> coder_nta::ResourceKind { coder_nta::ResourceKind::Guarantee } };
const _: () = { fn f(it: &mut coder_nta::ResourceKind) { if let coder_nta::ResourceKind::Cap { .. } = it { } } };
const _: () = { fn f() -> coder_nta::ResourceKind { coder_nta::ResourceKind::Cap } };
const _: () = { fn f(it: &mut coder_nta::ResourceKind) { if let coder_nta::ResourceKind::Mutex { .. } = it { } } };
const _: () = { fn f() -> coder_nta::ResourceKind { coder_nta::ResourceKind::Mutex } };
const _: () = { fn f(it: coder_nta::ResourceKind) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Rewrites as _;
const _: () = { fn f(it: *mut coder_nta::Rewrites) -> *mut std::collections::BTreeMap<coder_nta::Field, coder_nta::Operand> { it } };

use coder_nta::RouteDfa as _;
const _: () = { fn f(it: &mut coder_nta::RouteDfa) { if let coder_nta::RouteDfa { .. } = it { } } };
const _: () = { fn f<'a, S: std::hash::Hash + std::cmp::Eq + std::clone::Clone>(a0: impl std::iter::IntoIterator<Item = &'a coder_nta::Hop>, a1: S, a2: impl std::ops::FnMut(&S, coder_nta::NodeId) -> S, a3: impl std::ops::Fn(&S) -> bool, a4: usize) -> std::option::Option<coder_nta::RouteDfa> { coder_nta::RouteDfa::explore(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::RouteDfa) -> u32 { coder_nta::RouteDfa::state_count(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::RouteDfa, a1: u32, a2: coder_nta::NodeId) -> u32 { coder_nta::RouteDfa::step(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::RouteDfa, a1: u32) -> bool { coder_nta::RouteDfa::accepts(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::RouteDfa, a1: u32) -> std::vec::Vec<(coder_nta::Hop, u32)> { coder_nta::RouteDfa::successors(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::RouteDfa, a1: &coder_nta::Exit, a2: &std::collections::BTreeSet<coder_nta::NodeId>) -> coder_nta::Automaton { coder_nta::RouteDfa::to_automaton(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::RouteDfa) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Severity as _;
const _: () = { fn f(it: &mut coder_nta::Severity) { if let coder_nta::Severity::Error { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Severity { coder_nta::Severity::Error } };
const _: () = { fn f(it: &mut coder_nta::Severity) { if let coder_nta::Severity::Warning { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Severity { coder_nta::Severity::Warning } };
const _: () = { fn f(it: &mut coder_nta::Severity) { if let coder_nta::Severity::Note { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Severity { coder_nta::Severity::Note } };
const _: () = { fn f(it: coder_nta::Severity) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Shift as _;
const _: () = { fn f(it: &mut coder_nta::Shift) { if let coder_nta::Shift { from: a0, columns: a1, .. } = it { let _: *mut usize = a0; let _: *mut isize = a1; } } };
const _: () = { fn f(a0: usize, a1: isize) -> coder_nta::Shift { coder_nta::Shift { from: a0, columns: a1, } } };
const _: () = { fn f(it: coder_nta::Shift) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::SourceCheck as _;
const _: () = { fn f(it: &mut coder_nta::SourceCheck) { if let coder_nta::SourceCheck::Owned { .. } = it { } } };
const _: () = { fn f() -> coder_nta::SourceCheck { coder_nta::SourceCheck::Owned } };
const _: () = { fn f(it: &mut coder_nta::SourceCheck) { if let coder_nta::SourceCheck::Any { .. } = it { } } };
const _: () = { fn f() -> coder_nta::SourceCheck { coder_nta::SourceCheck::Any } };
const _: () = { fn f(it: coder_nta::SourceCheck) { match it { coder_nta::SourceCheck::Owned { .. } | coder_nta::SourceCheck::Any { .. } => {} } } };
const _: () = { fn f(it: coder_nta::SourceCheck) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::SourceId as _;
const _: () = { fn f(it: &mut coder_nta::SourceId) { if let coder_nta::SourceId { .. } = it { } } };
const _: () = { fn f(a0: coder_nta::SourceId, a1: std::ops::Range<usize>) -> coder_nta::Span { coder_nta::SourceId::span(a0, a1) } };
const _: () = { fn f(it: coder_nta::SourceId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Sources as _;
const _: () = { fn f(it: &mut coder_nta::Sources) { if let coder_nta::Sources { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Sources, a1: impl std::convert::Into<std::string::String>, a2: impl std::convert::Into<std::string::String>) -> coder_nta::SourceId { coder_nta::Sources::add(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Sources, a1: impl std::convert::Into<std::string::String>, a2: std::string::String, a3: std::vec::Vec<coder_nta::Shift>) -> coder_nta::SourceId { coder_nta::Sources::add_respelt(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Sources, a1: coder_nta::SourceId) -> &'this str { coder_nta::Sources::name(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Sources, a1: coder_nta::SourceId) -> &'this str { coder_nta::Sources::text(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Sources, a1: coder_nta::Span) -> usize { coder_nta::Sources::line(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Sources, a1: coder_nta::SourceId, a2: usize) -> (usize, usize) { coder_nta::Sources::position(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::Sources) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Space as _;
const _: () = { fn f(it: &mut coder_nta::Space) { if let coder_nta::Space { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::Field, a2: std::vec::Vec<coder_nta::Edge>) -> coder_nta::PacketMap { coder_nta::Space::select(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap, a2: coder_nta::Field, a3: u64) -> coder_nta::PacketMap { coder_nta::Space::step(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: impl std::ops::FnMut(u32) -> u32) -> coder_nta::PacketMap { coder_nta::Space::map(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: coder_nta::Field, a3: u64) -> coder_nta::PacketMap { coder_nta::Space::fix(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketSet, a2: coder_nta::Field) -> coder_nta::PacketSet { coder_nta::Space::up_to(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: coder_nta::Field, a3: &[(u64, u64)]) -> coder_nta::PacketMap { coder_nta::Space::assume(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: &coder_nta::Rewrites) -> coder_nta::PacketMap { coder_nta::Space::before(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: coder_nta::PacketMap, a3: impl std::ops::FnMut(u32, u32) -> u32) -> coder_nta::PacketMap { coder_nta::Space::zip(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: coder_nta::PacketMap, a3: impl std::ops::FnMut(coder_nta::PacketMap, coder_nta::PacketMap) -> std::option::Option<coder_nta::PacketMap>) -> coder_nta::PacketMap { coder_nta::Space::zip_with(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketSet, a2: coder_nta::PacketMap, a3: coder_nta::PacketMap) -> coder_nta::PacketMap { coder_nta::Space::choose(a0, a1, a2, a3) } };
const _: () = { fn f<'this, T>(a0: &'this mut coder_nta::Space, a1: impl std::iter::IntoIterator<Item = T>, a2: impl std::ops::FnMut(&mut coder_nta::Space, T, T) -> T) -> std::option::Option<T> { coder_nta::Space::fold(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: impl std::ops::FnMut(&mut coder_nta::Space, u32) -> coder_nta::PacketMap) -> coder_nta::PacketMap { coder_nta::Space::flat_map(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap, a2: &coder_nta::Packet) -> u32 { coder_nta::Space::lookup(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketSet, a2: &coder_nta::Packet) -> bool { coder_nta::Space::contains(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap) -> std::vec::Vec<u32> { coder_nta::Space::values(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap) -> std::vec::Vec<coder_nta::Field> { coder_nta::Space::fields(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketSet) -> std::option::Option<coder_nta::Packet> { coder_nta::Space::witness(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap) -> std::vec::Vec<(u32, coder_nta::PacketSet)> { coder_nta::Space::partition(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketMap, a2: impl std::ops::FnMut(u32) -> bool) -> coder_nta::PacketSet { coder_nta::Space::filter(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::Field) -> coder_nta::PacketSet { coder_nta::Space::having(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::Field, a2: u64) -> coder_nta::PacketSet { coder_nta::Space::equals(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::Field, a2: impl std::iter::IntoIterator<Item = (u64, u64)>) -> coder_nta::PacketSet { coder_nta::Space::within(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::Field, a2: coder_nta::Pattern) -> std::option::Option<coder_nta::PacketSet> { coder_nta::Space::matching(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketSet, a2: coder_nta::PacketSet) -> coder_nta::PacketSet { coder_nta::Space::and(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketSet, a2: coder_nta::PacketSet) -> coder_nta::PacketSet { coder_nta::Space::or(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketSet, a2: coder_nta::PacketSet) -> coder_nta::PacketSet { coder_nta::Space::minus(a0, a1, a2) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: coder_nta::PacketSet) -> coder_nta::PacketSet { coder_nta::Space::not(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: impl std::iter::IntoIterator<Item = coder_nta::PacketSet>) -> coder_nta::PacketSet { coder_nta::Space::union(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this mut coder_nta::Space, a1: impl std::iter::IntoIterator<Item = coder_nta::PacketSet>) -> coder_nta::PacketSet { coder_nta::Space::intersection(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap) -> coder_nta::View<'this> { coder_nta::Space::view(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap) -> std::option::Option<coder_nta::Field> { coder_nta::Space::top(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Space, a1: coder_nta::PacketMap, a2: coder_nta::Field) -> std::vec::Vec<coder_nta::Edge> { coder_nta::Space::runs(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::Space) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Span as _;
const _: () = { fn f(it: &mut coder_nta::Span) { if let coder_nta::Span { source: a0, start: a1, end: a2, .. } = it { let _: *mut coder_nta::SourceId = a0; let _: *mut u32 = a1; let _: *mut u32 = a2; } } };
const _: () = { fn f(a0: coder_nta::SourceId, a1: u32, a2: u32) -> coder_nta::Span { coder_nta::Span { source: a0, start: a1, end: a2, } } };
const _: () = { fn f(it: coder_nta::Span) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::StateId as _;
const _: () = { fn f(it: &mut coder_nta::StateId) { if let coder_nta::StateId { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f(a0: u32) -> coder_nta::StateId { coder_nta::StateId(a0) } };
const _: coder_nta::StateId = coder_nta::StateId::START;
const _: () = { fn f(a0: coder_nta::StateId) -> usize { coder_nta::StateId::index(a0) } };
const _: () = { fn f(it: coder_nta::StateId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Term as _;
const _: () = { fn f(it: &mut coder_nta::Term) { if let coder_nta::Term::Field { 0: a0, .. } = it { let _: *mut coder_nta::Field = a0; } } };
const _: () = { fn f(a0: coder_nta::Field) -> coder_nta::Term { coder_nta::Term::Field(a0) } };
const _: () = { fn f(it: &mut coder_nta::Term) { if let coder_nta::Term::Cell { 0: a0, .. } = it { let _: *mut coder_nta::Cell = a0; } } };
const _: () = { fn f(a0: coder_nta::Cell) -> coder_nta::Term { coder_nta::Term::Cell(a0) } };
const _: () = { fn f(it: coder_nta::Term) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Test as _;
const _: () = { fn f(it: &mut coder_nta::Test) { if let coder_nta::Test::Has { 0: a0, .. } = it { let _: *mut coder_nta::Field = a0; } } };
const _: () = { fn f(a0: coder_nta::Field) -> coder_nta::Test { coder_nta::Test::Has(a0) } };
const _: () = { fn f(it: &mut coder_nta::Test) { if let coder_nta::Test::Compare { left: a0, offset: a1, comparison: a2, right: a3, .. } = it { let _: *mut coder_nta::Term = a0; let _: *mut i64 = a1; let _: *mut coder_nta::Comparison = a2; let _: *mut coder_nta::Operand = a3; } } };
const _: () = { fn f(a0: coder_nta::Term, a1: i64, a2: coder_nta::Comparison, a3: coder_nta::Operand) -> coder_nta::Test { coder_nta::Test::Compare { left: a0, offset: a1, comparison: a2, right: a3, } } };
const _: () = { fn f(it: coder_nta::Test) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Total as _;
const _: () = { fn f(it: &mut coder_nta::Total) { if let coder_nta::Total { kind: a0, rate: a1, resources: a2, span: a3, .. } = it { let _: *mut coder_nta::ResourceKind = a0; let _: *mut coder_nta::Rate = a1; let _: *mut std::vec::Vec<coder_nta::ResourceId> = a2; let _: *mut std::option::Option<coder_nta::Span> = a3; } } };
const _: () = { fn f(a0: coder_nta::ResourceKind, a1: coder_nta::Rate, a2: std::vec::Vec<coder_nta::ResourceId>, a3: std::option::Option<coder_nta::Span>) -> coder_nta::Total { coder_nta::Total::new(a0, a1, a2, a3) } };
const _: () = { fn f(it: coder_nta::Total) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Transition as _;
const _: () = { fn f(it: &mut coder_nta::Transition) { if let coder_nta::Transition::Hop { hop: a0, consume: a1, to: a2, .. } = it { let _: *mut coder_nta::Hop = a0; let _: *mut std::vec::Vec<coder_nta::ResourceId> = a1; let _: *mut coder_nta::StateId = a2; } } };
const _: () = { fn f(a0: coder_nta::Hop, a1: std::vec::Vec<coder_nta::ResourceId>, a2: coder_nta::StateId) -> coder_nta::Transition { coder_nta::Transition::Hop { hop: a0, consume: a1, to: a2, } } };
const _: () = { fn f(it: &mut coder_nta::Transition) { if let coder_nta::Transition::Apply { 0: a0, .. } = it { let _: *mut coder_nta::Operation = a0; } } };
const _: () = { fn f(a0: coder_nta::Operation) -> coder_nta::Transition { coder_nta::Transition::Apply(a0) } };
const _: () = { fn f(it: &mut coder_nta::Transition) { if let coder_nta::Transition::Report { query: a0, rewrites: a1, to: a2, .. } = it { let _: *mut coder_nta::QueryId = a0; let _: *mut coder_nta::Rewrites = a1; let _: *mut coder_nta::StateId = a2; } } };
const _: () = { fn f(a0: coder_nta::QueryId, a1: coder_nta::Rewrites, a2: coder_nta::StateId) -> coder_nta::Transition { coder_nta::Transition::Report { query: a0, rewrites: a1, to: a2, } } };
const _: () = { fn f(it: &mut coder_nta::Transition) { if let coder_nta::Transition::Copy { 0: a0, .. } = it { let _: *mut std::vec::Vec<coder_nta::StateId> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::StateId>) -> coder_nta::Transition { coder_nta::Transition::Copy(a0) } };
const _: () = { fn f(it: &mut coder_nta::Transition) { if let coder_nta::Transition::Drop { .. } = it { } } };
const _: () = { fn f() -> coder_nta::Transition { coder_nta::Transition::Drop } };
const _: () = { fn f(it: &mut coder_nta::Transition) { if let coder_nta::Transition::Exit { 0: a0, .. } = it { let _: *mut coder_nta::Exit = a0; } } };
const _: () = { fn f(a0: coder_nta::Exit) -> coder_nta::Transition { coder_nta::Transition::Exit(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Transition) -> std::vec::Vec<coder_nta::StateId> { coder_nta::Transition::targets(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Transition, a1: impl std::ops::FnMut(coder_nta::StateId) -> coder_nta::StateId) -> coder_nta::Transition { coder_nta::Transition::retargeted(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Transition) -> std::option::Option<&'this coder_nta::Rewrites> { coder_nta::Transition::rewrites(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Transition) -> bool { coder_nta::Transition::acts(a0) } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Transition) -> &'this [coder_nta::ResourceId] { coder_nta::Transition::consumes(a0) } };
const _: () = { fn f(it: coder_nta::Transition) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Update as _;
const _: () = { fn f(it: &mut coder_nta::Update) { if let coder_nta::Update { cell: a0, change: a1, .. } = it { let _: *mut coder_nta::Cell = a0; let _: *mut coder_nta::Change = a1; } } };
const _: () = { fn f(a0: coder_nta::Cell, a1: coder_nta::Change) -> coder_nta::Update { coder_nta::Update { cell: a0, change: a1, } } };
const _: () = { fn f<'this>(a0: &'this coder_nta::Update, a1: &coder_nta::Rewrites) -> coder_nta::Update { coder_nta::Update::after(a0, a1) } };
const _: () = { fn f(it: coder_nta::Update) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::Variable as _;
const _: () = { fn f(it: &mut coder_nta::Variable) { if let coder_nta::Variable { name: a0, key_bits: a1, value_bits: a2, span: a3, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::vec::Vec<u32> = a1; let _: *mut u32 = a2; let _: *mut std::option::Option<coder_nta::Span> = a3; } } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>, a1: std::vec::Vec<u32>, a2: std::option::Option<coder_nta::Span>) -> coder_nta::Variable { coder_nta::Variable::new(a0, a1, a2) } };
const _: () = { fn f(it: coder_nta::Variable) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::VariableId as _;
const _: () = { fn f(it: &mut coder_nta::VariableId) { if let coder_nta::VariableId { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f(a0: u32) -> coder_nta::VariableId { coder_nta::VariableId(a0) } };
const _: () = { fn f(it: coder_nta::VariableId) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::hash::Hash + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_nta::Program) -> impl std::ops::Index<coder_nta::VariableId, Output = coder_nta::Variable> { it } };

use coder_nta::View as _;
const _: () = { fn f<'a>(it: &mut coder_nta::View<'a>) { if let coder_nta::View::Leaf { 0: a0, .. } = it { let _: *mut u32 = a0; } } };
const _: () = { fn f<'a>(a0: u32) -> coder_nta::View<'a> { coder_nta::View::Leaf(a0) } };
const _: () = { fn f<'a>(it: &mut coder_nta::View<'a>) { if let coder_nta::View::Branch { 0: a0, 1: a1, .. } = it { let _: *mut coder_nta::Field = a0; let _: *mut &'a [coder_nta::Edge] = a1; } } };
const _: () = { fn f<'a>(a0: coder_nta::Field, a1: &'a [coder_nta::Edge]) -> coder_nta::View<'a> { coder_nta::View::Branch(a0, a1) } };
const _: () = { fn f<'a>(it: coder_nta::View<'a>) { match it { coder_nta::View::Leaf { .. } | coder_nta::View::Branch { .. } => {} } } };
const _: () = { fn f<'a>(it: coder_nta::View<'a>) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::did_you_mean as _;
const _: () = { fn f<'a>(a0: &str, a1: impl std::iter::IntoIterator<Item = &'a str>) -> std::option::Option<std::string::String> { coder_nta::did_you_mean(a0, a1) } };

use coder_nta::followed_by as _;
const _: () = { fn f(a0: &coder_nta::Rewrites, a1: &coder_nta::Rewrites) -> coder_nta::Rewrites { coder_nta::followed_by(a0, a1) } };

use coder_nta::interpret as _;

use coder_nta::interpret::Delivery as _;
const _: () = { fn f(it: &mut coder_nta::interpret::Delivery) { if let coder_nta::interpret::Delivery { host: a0, packet: a1, .. } = it { let _: *mut coder_nta::NodeId = a0; let _: *mut coder_nta::Packet = a1; } } };
const _: () = { fn f(a0: coder_nta::NodeId, a1: coder_nta::Packet) -> coder_nta::interpret::Delivery { coder_nta::interpret::Delivery { host: a0, packet: a1, } } };
const _: () = { fn f(it: coder_nta::interpret::Delivery) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::interpret::Outcome as _;
const _: () = { fn f(it: &mut coder_nta::interpret::Outcome) { if let coder_nta::interpret::Outcome { deliveries: a0, reports: a1, .. } = it { let _: *mut std::vec::Vec<coder_nta::interpret::Delivery> = a0; let _: *mut std::vec::Vec<(std::string::String, coder_nta::Packet)> = a1; } } };
const _: () = { fn f(it: coder_nta::interpret::Outcome) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_nta::interpret::Store as _;
const _: () = { fn f(it: *mut coder_nta::interpret::Store) -> *mut std::collections::BTreeMap<(std::string::String, std::vec::Vec<i64>), i64> { it } };

use coder_nta::interpret::allows as _;
const _: () = { fn f(a0: &coder_nta::Program, a1: &coder_nta::Context<'_>, a2: &coder_nta::Packet, a3: &coder_nta::interpret::Store, a4: &[coder_nta::NodeId], a5: &coder_nta::Packet) -> bool { coder_nta::interpret::allows(a0, a1, a2, a3, a4, a5) } };

use coder_nta::interpret::run as _;
const _: () = { fn f(a0: &coder_nta::Program, a1: &coder_nta::Context<'_>, a2: &coder_nta::Packet, a3: &mut coder_nta::interpret::Store) -> coder_nta::interpret::Outcome { coder_nta::interpret::run(a0, a1, a2, a3) } };

use coder_nta::parse_mac as _;
const _: () = { fn f(a0: &str) -> std::option::Option<u64> { coder_nta::parse_mac(a0) } };

use coder_nta::text as _;

use coder_nta::text::parse as _;
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_nta::text::parse(a0, a1, a2) } };

use coder_nta::text::print as _;
const _: () = { fn f(a0: &coder_nta::Program, a1: &mut coder_nta::Context<'_>) -> std::string::String { coder_nta::text::print(a0, a1) } };

use coder_nta::text::print_test as _;
const _: () = { fn f(a0: &coder_nta::Test, a1: &coder_nta::Program, a2: &coder_nta::Network) -> std::string::String { coder_nta::text::print_test(a0, a1, a2) } };

use coder_frontends::Argument as _;
const _: () = { fn f(it: &mut coder_frontends::Argument) { if let coder_frontends::Argument::Bool { 0: a0, .. } = it { let _: *mut bool = a0; } } };
const _: () = { fn f(a0: bool) -> coder_frontends::Argument { coder_frontends::Argument::Bool(a0) } };
const _: () = { fn f(it: &mut coder_frontends::Argument) { if let coder_frontends::Argument::Int { 0: a0, .. } = it { let _: *mut i64 = a0; } } };
const _: () = { fn f(a0: i64) -> coder_frontends::Argument { coder_frontends::Argument::Int(a0) } };
const _: () = { fn f(it: &mut coder_frontends::Argument) { if let coder_frontends::Argument::Text { 0: a0, .. } = it { let _: *mut std::string::String = a0; } } };
const _: () = { fn f(a0: std::string::String) -> coder_frontends::Argument { coder_frontends::Argument::Text(a0) } };
const _: () = { fn f(it: &mut coder_frontends::Argument) { if let coder_frontends::Argument::List { 0: a0, .. } = it { let _: *mut std::vec::Vec<coder_frontends::Argument> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_frontends::Argument>) -> coder_frontends::Argument { coder_frontends::Argument::List(a0) } };
const _: () = { fn f(it: coder_frontends::Argument) -> impl std::clone::Clone + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::CAMPUS_DOT as _;
const _: &str = coder_frontends::CAMPUS_DOT;

use coder_frontends::Frontend as _;
const _: () = { struct Outsider; impl coder_frontends::Frontend for Outsider { fn extension(self: &Self) -> &str { loop {} } fn lower(self: &Self, _: coder_nta::SourceId, _: &str, _: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { loop {} } } };
const _: () = { fn f(it: &dyn coder_frontends::Frontend) -> &(impl ?Sized + std::marker::Sync) { it } };

use coder_frontends::Language as _;
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Merlin { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Merlin } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Snap { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Snap } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Python { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Python } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Nta { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Nta } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Pane { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Pane } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::NetKat { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::NetKat } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::FatTire { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::FatTire } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Flowlog { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Flowlog } };
const _: () = { fn f(it: &mut coder_frontends::Language) { if let coder_frontends::Language::Pga { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::Language { coder_frontends::Language::Pga } };
const _: &[coder_frontends::Language] = coder_frontends::Language::ALL;
const _: () = { fn f(a0: coder_frontends::Language) -> &'static str { coder_frontends::Language::extension(a0) } };
const _: () = { fn f(a0: &str) -> std::option::Option<coder_frontends::Language> { coder_frontends::Language::with_extension(a0) } };
const _: () = { fn f(a0: coder_frontends::Language, a1: coder_nta::SourceId, a2: &str, a3: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_frontends::Language::lower(a0, a1, a2, a3) } };
const _: () = { fn f(a0: coder_frontends::Language, a1: coder_nta::SourceId, a2: &str, a3: &coder_frontends::PythonOptions, a4: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_frontends::Language::lower_with(a0, a1, a2, a3, a4) } };
const _: () = { fn f(it: coder_frontends::Language) -> impl coder_frontends::Frontend + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::PythonOptions as _;
const _: () = { fn f(it: &mut coder_frontends::PythonOptions) { if let coder_frontends::PythonOptions { modules: a0, entry: a1, arguments: a2, .. } = it { let _: *mut std::collections::BTreeMap<std::string::String, (coder_nta::SourceId, std::string::String)> = a0; let _: *mut std::option::Option<std::string::String> = a1; let _: *mut std::collections::BTreeMap<std::string::String, coder_frontends::Argument> = a2; } } };
const _: () = { fn f(it: coder_frontends::PythonOptions) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::STACK_BYTES as _;
const _: usize = coder_frontends::STACK_BYTES;

use coder_frontends::Topology as _;
const _: () = { fn f(it: &mut coder_frontends::Topology) { if let coder_frontends::Topology { network: a0, format: a1, assumptions: a2, .. } = it { let _: *mut coder_nta::Network = a0; let _: *mut coder_frontends::TopologyFormat = a1; let _: *mut std::vec::Vec<std::string::String> = a2; } } };
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: std::option::Option<(coder_nta::SourceId, &str)>, a3: &mut std::vec::Vec<coder_nta::Diagnostic>) -> std::result::Result<coder_frontends::Topology, coder_nta::Diagnostics> { coder_frontends::Topology::read(a0, a1, a2, a3) } };
const _: () = { fn f<'this>(a0: &'this coder_frontends::Topology) -> std::option::Option<coder_nta::Diagnostic> { coder_frontends::Topology::note(a0) } };
const _: () = { fn f(it: coder_frontends::Topology) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::TopologyFormat as _;
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::Dot { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::Dot } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::GraphMl { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::GraphMl } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::Gml { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::Gml } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::NodeLink { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::NodeLink } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::P4Tutorial { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::P4Tutorial } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::Repetita { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::Repetita } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::Rocketfuel { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::Rocketfuel } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::SnapText { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::SnapText } };
const _: () = { fn f(it: &mut coder_frontends::TopologyFormat) { if let coder_frontends::TopologyFormat::Sndlib { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::TopologyFormat { coder_frontends::TopologyFormat::Sndlib } };
const _: () = { fn f(it: coder_frontends::TopologyFormat) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::fmt::Display + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::add_text as _;
const _: () = { fn f(a0: &str, a1: std::string::String, a2: &mut coder_nta::Sources) -> coder_nta::SourceId { coder_frontends::add_text(a0, a1, a2) } };

use coder_frontends::pane as _;

use coder_frontends::pane::Engine as _;
const _: () = { fn f<'n>(it: &mut coder_frontends::pane::Engine<'n>) { if let coder_frontends::pane::Engine { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this coder_frontends::pane::Engine<'_>, a1: u64) -> std::option::Option<u64> { coder_frontends::pane::Engine::next_change(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_frontends::pane::Engine<'_>, a1: u64, a2: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_frontends::pane::Engine::program(a0, a1, a2) } };
const _: () = { fn f<'n>(a0: &coder_nta::Context<'n>) -> coder_frontends::pane::Engine<'n> { coder_frontends::pane::Engine::on(a0) } };
const _: () = { fn f<'this, 'n>(a0: &'this coder_frontends::pane::Engine<'n>) -> u64 { coder_frontends::pane::Engine::now(a0) } };
const _: () = { fn f<'this, 'n>(a0: &'this mut coder_frontends::pane::Engine<'n>, a1: &coder_frontends::pane::Principal, a2: &coder_frontends::pane::Message) -> std::result::Result<coder_frontends::pane::Reply, coder_frontends::pane::Refusal> { coder_frontends::pane::Engine::handle(a0, a1, a2) } };
const _: () = { fn f<'n>(it: coder_frontends::pane::Engine<'n>) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::pane::Line as _;
const _: () = { fn f(it: &mut coder_frontends::pane::Line) { if let coder_frontends::pane::Line { expected: a0, sender: a1, message: a2, .. } = it { let _: *mut std::option::Option<bool> = a0; let _: *mut coder_frontends::pane::Principal = a1; let _: *mut coder_frontends::pane::Message = a2; } } };
const _: () = { fn f<'this>(a0: &'this coder_frontends::pane::Line, a1: &std::result::Result<coder_frontends::pane::Reply, coder_frontends::pane::Refusal>) -> std::option::Option<coder_nta::Diagnostic> { coder_frontends::pane::Line::surprise(a0, a1) } };
const _: () = { fn f(it: coder_frontends::pane::Line) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::pane::Message as _;
const _: () = { fn f(it: &mut coder_frontends::pane::Message) { if let coder_frontends::pane::Message { .. } = it { } } };
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str) -> std::result::Result<coder_frontends::pane::Message, coder_nta::Diagnostic> { coder_frontends::pane::Message::parse(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_frontends::pane::Message) -> coder_nta::Span { coder_frontends::pane::Message::span(a0) } };
const _: () = { fn f(it: coder_frontends::pane::Message) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::pane::Principal as _;
const _: () = { fn f(it: &mut coder_frontends::pane::Principal) { if let coder_frontends::pane::Principal { user: a0, host: a1, application: a2, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::option::Option<std::net::Ipv4Addr> = a1; let _: *mut std::option::Option<std::string::String> = a2; } } };
const _: () = { fn f(a0: impl std::convert::Into<std::string::String>) -> coder_frontends::pane::Principal { coder_frontends::pane::Principal::new(a0) } };
const _: () = { fn f(it: coder_frontends::pane::Principal) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::pane::Refusal as _;
const _: () = { fn f(it: &mut coder_frontends::pane::Refusal) { if let coder_frontends::pane::Refusal { reason: a0, rival: a1, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::option::Option<coder_nta::Span> = a1; } } };
const _: () = { fn f(it: coder_frontends::pane::Refusal) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f(it: coder_frontends::pane::Refusal) -> impl std::convert::From<std::string::String> { it } };

use coder_frontends::pane::Reply as _;
const _: () = { fn f(it: &mut coder_frontends::pane::Reply) { if let coder_frontends::pane::Reply::Done { .. } = it { } } };
const _: () = { fn f() -> coder_frontends::pane::Reply { coder_frontends::pane::Reply::Done } };
const _: () = { fn f(it: &mut coder_frontends::pane::Reply) { if let coder_frontends::pane::Reply::Partly { 0: a0, .. } = it { let _: *mut std::vec::Vec<std::string::String> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<std::string::String>) -> coder_frontends::pane::Reply { coder_frontends::pane::Reply::Partly(a0) } };
const _: () = { fn f(it: &mut coder_frontends::pane::Reply) { if let coder_frontends::pane::Reply::List { 0: a0, .. } = it { let _: *mut std::vec::Vec<std::string::String> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<std::string::String>) -> coder_frontends::pane::Reply { coder_frontends::pane::Reply::List(a0) } };
const _: () = { fn f(it: coder_frontends::pane::Reply) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_frontends::pane::read_script as _;
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str) -> std::result::Result<std::vec::Vec<coder_frontends::pane::Line>, coder_nta::Diagnostic> { coder_frontends::pane::read_script(a0, a1) } };

use coder_frontends::python_imports as _;
const _: () = { fn f(a0: &str) -> std::vec::Vec<std::vec::Vec<std::string::String>> { coder_frontends::python_imports(a0) } };

use coder_frontends::read_composition as _;
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: &[&str], a3: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Composition, coder_nta::Diagnostic> { coder_frontends::read_composition(a0, a1, a2, a3) } };

use coder_frontends::read_declarations as _;
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: &mut coder_nta::Network) -> std::result::Result<(), coder_nta::Diagnostics> { coder_frontends::read_declarations(a0, a1, a2) } };

use coder_frontends::read_demands as _;
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: &coder_nta::Network) -> std::result::Result<std::vec::Vec<coder_nta::Demand>, coder_nta::Diagnostics> { coder_frontends::read_demands(a0, a1, a2) } };

use coder_frontends::read_text as _;
const _: () = { fn f(a0: &str, a1: std::vec::Vec<u8>, a2: &mut coder_nta::Sources) -> std::result::Result<coder_nta::SourceId, coder_nta::Diagnostic> { coder_frontends::read_text(a0, a1, a2) } };

use coder_frontends::read_topology as _;
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: &mut std::vec::Vec<coder_nta::Diagnostic>) -> std::result::Result<coder_nta::Network, coder_nta::Diagnostics> { coder_frontends::read_topology(a0, a1, a2) } };

use coder_frontends::reference as _;

use coder_frontends::reference::Meaning as _;
const _: () = { fn f(it: &mut coder_frontends::reference::Meaning) { if let coder_frontends::reference::Meaning { copies: a0, store: a1, has_race: a2, reports: a3, may_be_dropped: a4, loops: a5, .. } = it { let _: *mut std::vec::Vec<(coder_nta::Packet, std::option::Option<coder_nta::NodeId>)> = a0; let _: *mut coder_nta::interpret::Store = a1; let _: *mut bool = a2; let _: *mut std::vec::Vec<(std::string::String, coder_nta::Packet)> = a3; let _: *mut bool = a4; let _: *mut bool = a5; } } };
const _: () = { fn f<'this>(a0: &'this coder_frontends::reference::Meaning, a1: &[coder_nta::NodeId]) -> bool { coder_frontends::reference::Meaning::allows(a0, a1) } };
const _: () = { fn f(it: coder_frontends::reference::Meaning) -> impl std::clone::Clone + std::marker::Unpin { it } };

use coder_frontends::reference::interpret as _;
const _: () = { fn f(a0: coder_frontends::Language, a1: coder_nta::SourceId, a2: &str, a3: (&coder_nta::Packet, &coder_nta::interpret::Store), a4: &coder_nta::Context<'_>) -> std::result::Result<std::option::Option<coder_frontends::reference::Meaning>, coder_nta::Diagnostics> { coder_frontends::reference::interpret(a0, a1, a2, a3, a4) } };

use coder_frontends::write_topology as _;
const _: () = { fn f(a0: &coder_nta::Network, a1: coder_frontends::TopologyFormat) -> std::result::Result<std::string::String, coder_nta::Diagnostic> { coder_frontends::write_topology(a0, a1) } };

use coder_middle::compose as _;
const _: () = { fn f(a0: &coder_nta::Composition, a1: &[(&str, &coder_nta::Program)], a2: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_middle::compose(a0, a1, a2) } };

use coder_middle::defer as _;
const _: () = { fn f(a0: coder_nta::Program, a1: bool, a2: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_middle::defer(a0, a1, a2) } };

use coder_middle::parallel as _;
const _: () = { fn f(a0: &[(&str, &coder_nta::Program)], a1: &mut coder_nta::Context<'_>) -> std::result::Result<coder_nta::Program, coder_nta::Diagnostics> { coder_middle::parallel(a0, a1) } };

use coder_middle::refine as _;
const _: () = { fn f(a0: &coder_nta::Program, a1: &coder_nta::Program, a2: &mut coder_nta::Context<'_>) -> std::result::Result<(), coder_nta::Diagnostics> { coder_middle::refine(a0, a1, a2) } };

use coder_backends::Build as _;
const _: () = { fn f(it: &mut coder_backends::Build) { if let coder_backends::Build { manifest: a0, files: a1, summary: a2, .. } = it { let _: *mut coder_backends::Manifest = a0; let _: *mut std::vec::Vec<(std::string::String, std::string::String)> = a1; let _: *mut coder_backends::Summary = a2; } } };
const _: () = { fn f(it: coder_backends::Build) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::Busiest as _;
const _: () = { fn f(it: &mut coder_backends::Busiest) { if let coder_backends::Busiest { from: a0, to: a1, load: a2, capacity: a3, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::string::String = a1; let _: *mut coder_nta::Rate = a2; let _: *mut std::option::Option<coder_nta::Rate> = a3; } } };
const _: () = { fn f(it: coder_backends::Busiest) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::HostEntry as _;
const _: () = { fn f(it: &mut coder_backends::HostEntry) { if let coder_backends::HostEntry { name: a0, label: a1, kind: a2, ip: a3, prefixes: a4, mac: a5, switch: a6, port: a7, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::option::Option<std::string::String> = a1; let _: *mut std::string::String = a2; let _: *mut std::string::String = a3; let _: *mut std::vec::Vec<std::string::String> = a4; let _: *mut std::string::String = a5; let _: *mut std::string::String = a6; let _: *mut u32 = a7; } } };
const _: () = { fn f(it: coder_backends::HostEntry) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<'de>(it: coder_backends::HostEntry) -> impl serde::Deserialize<'de> { it } };

use coder_backends::LinkEntry as _;
const _: () = { fn f(it: &mut coder_backends::LinkEntry) { if let coder_backends::LinkEntry { a: a0, a_port: a1, b: a2, b_port: a3, .. } = it { let _: *mut std::string::String = a0; let _: *mut u32 = a1; let _: *mut std::string::String = a2; let _: *mut u32 = a3; } } };
const _: () = { fn f(it: coder_backends::LinkEntry) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<'de>(it: coder_backends::LinkEntry) -> impl serde::Deserialize<'de> { it } };

use coder_backends::Manifest as _;
const _: () = { fn f(it: &mut coder_backends::Manifest) { if let coder_backends::Manifest { format: a0, switches: a1, hosts: a2, links: a3, state: a4, state_names: a5, state_ranges: a6, queries: a7, .. } = it { let _: *mut u32 = a0; let _: *mut std::vec::Vec<coder_backends::SwitchEntry> = a1; let _: *mut std::vec::Vec<coder_backends::HostEntry> = a2; let _: *mut std::vec::Vec<coder_backends::LinkEntry> = a3; let _: *mut std::collections::BTreeMap<std::string::String, std::string::String> = a4; let _: *mut std::collections::BTreeMap<std::string::String, std::string::String> = a5; let _: *mut std::collections::BTreeMap<std::string::String, coder_backends::StateRange> = a6; let _: *mut std::vec::Vec<coder_backends::QueryEntry> = a7; } } };
const _: u32 = coder_backends::Manifest::FORMAT;
const _: () = { fn f(it: coder_backends::Manifest) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<'de>(it: coder_backends::Manifest) -> impl serde::Deserialize<'de> { it } };

use coder_backends::Objective as _;
const _: () = { fn f(it: &mut coder_backends::Objective) { if let coder_backends::Objective::Shortest { .. } = it { } } };
const _: () = { fn f() -> coder_backends::Objective { coder_backends::Objective::Shortest } };
const _: () = { fn f(it: &mut coder_backends::Objective) { if let coder_backends::Objective::Ratio { .. } = it { } } };
const _: () = { fn f() -> coder_backends::Objective { coder_backends::Objective::Ratio } };
const _: () = { fn f(it: &mut coder_backends::Objective) { if let coder_backends::Objective::Reserved { .. } = it { } } };
const _: () = { fn f() -> coder_backends::Objective { coder_backends::Objective::Reserved } };
const _: () = { fn f(it: coder_backends::Objective) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::Options as _;
const _: () = { fn f(it: &mut coder_backends::Options) { if let coder_backends::Options { target: a0, unnamed: a1, objective: a2, effort: a3, state_size: a4, .. } = it { let _: *mut coder_backends::Target = a0; let _: *mut coder_backends::Unnamed = a1; let _: *mut coder_backends::Objective = a2; let _: *mut std::num::NonZeroU32 = a3; let _: *mut std::num::NonZeroU32 = a4; } } };
const _: () = { fn f(it: coder_backends::Options) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::Previous as _;
const _: () = { fn f(it: &mut coder_backends::Previous) { if let coder_backends::Previous { .. } = it { } } };
const _: () = { fn f(a0: &coder_backends::Manifest, a1: coder_backends::check::Files<'_>, a2: &coder_nta::Network) -> std::result::Result<coder_backends::Previous, coder_nta::Diagnostic> { coder_backends::Previous::read(a0, a1, a2) } };
const _: () = { fn f(it: coder_backends::Previous) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::QueryEntry as _;
const _: () = { fn f(it: &mut coder_backends::QueryEntry) { if let coder_backends::QueryEntry { name: a0, kind: a1, number: a2, switches: a3, group: a4, group_by: a5, variables: a6, limit: a7, interval_ms: a8, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::string::String = a1; let _: *mut u32 = a2; let _: *mut std::vec::Vec<std::string::String> = a3; let _: *mut std::option::Option<u32> = a4; let _: *mut std::vec::Vec<std::string::String> = a5; let _: *mut std::vec::Vec<std::string::String> = a6; let _: *mut std::option::Option<u64> = a7; let _: *mut std::option::Option<u64> = a8; } } };
const _: () = { fn f(it: coder_backends::QueryEntry) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<'de>(it: coder_backends::QueryEntry) -> impl serde::Deserialize<'de> { it } };

use coder_backends::Reservations as _;
const _: () = { fn f(it: &mut coder_backends::Reservations) { if let coder_backends::Reservations { count: a0, cost: a1, bound: a2, peak: a3, busiest: a4, .. } = it { let _: *mut usize = a0; let _: *mut f64 = a1; let _: *mut f64 = a2; let _: *mut std::option::Option<(f64, f64)> = a3; let _: *mut coder_backends::Busiest = a4; } } };
const _: () = { fn f(it: coder_backends::Reservations) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::StateRange as _;
const _: () = { fn f(it: &mut coder_backends::StateRange) { if let coder_backends::StateRange { least: a0, most: a1, open_below: a2, open_above: a3, learned_in: a4, tables: a5, .. } = it { let _: *mut i64 = a0; let _: *mut i64 = a1; let _: *mut bool = a2; let _: *mut bool = a3; let _: *mut u8 = a4; let _: *mut std::vec::Vec<u8> = a5; } } };
const _: () = { fn f<'this>(a0: &'this coder_backends::StateRange, a1: i64) -> i64 { coder_backends::StateRange::held(a0, a1) } };
const _: () = { fn f(it: coder_backends::StateRange) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<'de>(it: coder_backends::StateRange) -> impl serde::Deserialize<'de> { it } };

use coder_backends::Summary as _;
const _: () = { fn f(it: &mut coder_backends::Summary) { if let coder_backends::Summary { classes: a0, rules: a1, most_rules: a2, most_tags: a3, upgraded: a4, detour: a5, reservations: a6, kept: a7, .. } = it { let _: *mut usize = a0; let _: *mut usize = a1; let _: *mut usize = a2; let _: *mut usize = a3; let _: *mut std::vec::Vec<std::string::String> = a4; let _: *mut f64 = a5; let _: *mut std::option::Option<coder_backends::Reservations> = a6; let _: *mut std::option::Option<usize> = a7; } } };
const _: () = { fn f(it: coder_backends::Summary) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::SwitchEntry as _;
const _: () = { fn f(it: &mut coder_backends::SwitchEntry) { if let coder_backends::SwitchEntry { name: a0, label: a1, plane: a2, dpid: a3, .. } = it { let _: *mut std::string::String = a0; let _: *mut std::option::Option<std::string::String> = a1; let _: *mut std::string::String = a2; let _: *mut u64 = a3; } } };
const _: () = { fn f(it: coder_backends::SwitchEntry) -> impl serde::Serialize + std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<'de>(it: coder_backends::SwitchEntry) -> impl serde::Deserialize<'de> { it } };

use coder_backends::Target as _;
const _: () = { fn f(it: &mut coder_backends::Target) { if let coder_backends::Target::Hybrid { .. } = it { } } };
const _: () = { fn f() -> coder_backends::Target { coder_backends::Target::Hybrid } };
const _: () = { fn f(it: &mut coder_backends::Target) { if let coder_backends::Target::All { 0: a0, .. } = it { let _: *mut coder_nta::Plane = a0; } } };
const _: () = { fn f(a0: coder_nta::Plane) -> coder_backends::Target { coder_backends::Target::All(a0) } };
const _: () = { fn f(it: coder_backends::Target) { match it { coder_backends::Target::Hybrid { .. } | coder_backends::Target::All { .. } => {} } } };
const _: () = { fn f(it: coder_backends::Target) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::Unnamed as _;
const _: () = { fn f(it: &mut coder_backends::Unnamed) { if let coder_backends::Unnamed::Forward { .. } = it { } } };
const _: () = { fn f() -> coder_backends::Unnamed { coder_backends::Unnamed::Forward } };
const _: () = { fn f(it: &mut coder_backends::Unnamed) { if let coder_backends::Unnamed::Drop { .. } = it { } } };
const _: () = { fn f() -> coder_backends::Unnamed { coder_backends::Unnamed::Drop } };
const _: () = { fn f(it: coder_backends::Unnamed) { match it { coder_backends::Unnamed::Forward { .. } | coder_backends::Unnamed::Drop { .. } => {} } } };
const _: () = { fn f(it: coder_backends::Unnamed) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::default::Default + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check as _;

use coder_backends::check::Arrival as _;
const _: () = { fn f(it: &mut coder_backends::check::Arrival) { if let coder_backends::check::Arrival { route: a0, packet: a1, .. } = it { let _: *mut std::vec::Vec<coder_nta::NodeId> = a0; let _: *mut coder_nta::Packet = a1; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::NodeId>, a1: coder_nta::Packet) -> coder_backends::check::Arrival { coder_backends::check::Arrival { route: a0, packet: a1, } } };
const _: () = { fn f(it: coder_backends::check::Arrival) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::Ord + std::cmp::PartialEq + std::cmp::PartialOrd + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Assertion as _;
const _: () = { fn f(it: &mut coder_backends::check::Assertion) { if let coder_backends::check::Assertion { .. } = it { } } };
const _: () = { fn f(it: coder_backends::check::Assertion) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Fate as _;
const _: () = { fn f(it: &mut coder_backends::check::Fate) { if let coder_backends::check::Fate::Sent { port: a0, to: a1, tag: a2, .. } = it { let _: *mut u32 = a0; let _: *mut coder_nta::NodeId = a1; let _: *mut std::option::Option<u64> = a2; } } };
const _: () = { fn f(a0: u32, a1: coder_nta::NodeId, a2: std::option::Option<u64>) -> coder_backends::check::Fate { coder_backends::check::Fate::Sent { port: a0, to: a1, tag: a2, } } };
const _: () = { fn f(it: &mut coder_backends::check::Fate) { if let coder_backends::check::Fate::Reported { 0: a0, .. } = it { let _: *mut coder_nta::QueryId = a0; } } };
const _: () = { fn f(a0: coder_nta::QueryId) -> coder_backends::check::Fate { coder_backends::check::Fate::Reported(a0) } };
const _: () = { fn f(it: &mut coder_backends::check::Fate) { if let coder_backends::check::Fate::Fault { 0: a0, .. } = it { let _: *mut std::string::String = a0; } } };
const _: () = { fn f(a0: std::string::String) -> coder_backends::check::Fate { coder_backends::check::Fate::Fault(a0) } };
const _: () = { fn f(it: coder_backends::check::Fate) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Files as _;
const _: () = { fn f<'a>(it: *mut coder_backends::check::Files<'a>) -> *mut &'a (dyn std::ops::Fn(&str) -> std::option::Option<&'a str> + std::marker::Sync) { it } };

use coder_backends::check::Installed as _;
const _: () = { fn f<'a>(it: &mut coder_backends::check::Installed<'a>) { if let coder_backends::check::Installed { .. } = it { } } };
const _: () = { fn f<'this>(a0: &'this coder_backends::check::Installed<'_>) -> std::result::Result<std::vec::Vec<coder_nta::Rate>, coder_nta::Diagnostic> { coder_backends::check::Installed::reserved(a0) } };
const _: () = { fn f<'a>(a0: &'a coder_backends::Manifest, a1: coder_backends::check::Files<'a>, a2: &'a coder_nta::Program, a3: coder_backends::Unnamed, a4: &coder_nta::Context<'a>) -> std::result::Result<coder_backends::check::Installed<'a>, coder_nta::Diagnostics> { coder_backends::check::Installed::read(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_backends::check::Installed<'a>, a1: &[coder_nta::Demand], a2: &mut coder_nta::Context<'_>) -> std::result::Result<(), coder_nta::Diagnostic> { coder_backends::check::Installed::verify(a0, a1, a2) } };
const _: () = { fn f<'this, 'a>(a0: &'this coder_backends::check::Installed<'a>, a1: &coder_backends::check::StateCheck, a2: &coder_nta::interpret::Store) -> std::result::Result<(), coder_nta::Diagnostic> { coder_backends::check::Installed::judge_state(a0, a1, a2) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_backends::check::Installed<'a>, a1: &coder_backends::check::Assertion, a2: &mut coder_nta::Context<'_>) -> std::result::Result<(), coder_nta::Diagnostic> { coder_backends::check::Installed::assert(a0, a1, a2) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_backends::check::Installed<'a>, a1: &[coder_nta::ArcId]) { coder_backends::check::Installed::set_down(a0, a1) } };
const _: () = { fn f<'this, 'a>(a0: &'this mut coder_backends::check::Installed<'a>, a1: &coder_nta::Packet, a2: &mut coder_nta::interpret::Store, a3: &mut coder_nta::Context<'_>) -> coder_backends::check::Trace { coder_backends::check::Installed::trace(a0, a1, a2, a3) } };
const _: () = { fn f<'a>(it: coder_backends::check::Installed<'a>) -> impl std::marker::Send + std::marker::Unpin { it } };

use coder_backends::check::RuleHit as _;
const _: () = { fn f(it: &mut coder_backends::check::RuleHit) { if let coder_backends::check::RuleHit { file: a0, line: a1, text: a2, .. } = it { let _: *mut std::string::String = a0; let _: *mut usize = a1; let _: *mut std::string::String = a2; } } };
const _: () = { fn f(it: coder_backends::check::RuleHit) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Scenario as _;
const _: () = { fn f(it: &mut coder_backends::check::Scenario) { if let coder_backends::check::Scenario { steps: a0, .. } = it { let _: *mut std::vec::Vec<coder_backends::check::Step> = a0; } } };
const _: () = { fn f(a0: coder_nta::SourceId, a1: &str, a2: &[coder_nta::Variable], a3: &mut coder_nta::Context<'_>) -> std::result::Result<coder_backends::check::Scenario, coder_nta::Diagnostics> { coder_backends::check::Scenario::parse(a0, a1, a2, a3) } };
const _: () = { fn f(it: coder_backends::check::Scenario) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Send as _;
const _: () = { fn f(it: &mut coder_backends::check::Send) { if let coder_backends::check::Send { packet: a0, times: a1, span: a2, .. } = it { let _: *mut coder_nta::Packet = a0; let _: *mut u32 = a1; let _: *mut coder_nta::Span = a2; } } };
const _: () = { fn f<'this>(a0: &'this coder_backends::check::Send) -> bool { coder_backends::check::Send::has_expectations(a0) } };
const _: () = { fn f<'this, 'r>(a0: &'this coder_backends::check::Send, a1: impl std::iter::IntoIterator<Item = &'r str>) -> std::result::Result<(), coder_nta::Diagnostic> { coder_backends::check::Send::judge_reports(a0, a1) } };
const _: () = { fn f<'this>(a0: &'this coder_backends::check::Send, a1: &[coder_backends::check::Arrival], a2: &coder_nta::Network) -> std::result::Result<(), coder_nta::Diagnostic> { coder_backends::check::Send::judge(a0, a1, a2) } };
const _: () = { fn f(it: coder_backends::check::Send) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::StateChange as _;
const _: () = { fn f(it: &mut coder_backends::check::StateChange) { if let coder_backends::check::StateChange { variable: a0, key: a1, before: a2, after: a3, .. } = it { let _: *mut coder_nta::VariableId = a0; let _: *mut std::vec::Vec<std::string::String> = a1; let _: *mut i64 = a2; let _: *mut i64 = a3; } } };
const _: () = { fn f(it: coder_backends::check::StateChange) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::StateCheck as _;
const _: () = { fn f(it: &mut coder_backends::check::StateCheck) { if let coder_backends::check::StateCheck { .. } = it { } } };
const _: () = { fn f(it: coder_backends::check::StateCheck) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Step as _;
const _: () = { fn f(it: &mut coder_backends::check::Step) { if let coder_backends::check::Step::Send { 0: a0, .. } = it { let _: *mut coder_backends::check::Send = a0; } } };
const _: () = { fn f(a0: coder_backends::check::Send) -> coder_backends::check::Step { coder_backends::check::Step::Send(a0) } };
const _: () = { fn f(it: &mut coder_backends::check::Step) { if let coder_backends::check::Step::State { 0: a0, .. } = it { let _: *mut coder_backends::check::StateCheck = a0; } } };
const _: () = { fn f(a0: coder_backends::check::StateCheck) -> coder_backends::check::Step { coder_backends::check::Step::State(a0) } };
const _: () = { fn f(it: &mut coder_backends::check::Step) { if let coder_backends::check::Step::Assert { 0: a0, .. } = it { let _: *mut coder_backends::check::Assertion = a0; } } };
const _: () = { fn f(a0: coder_backends::check::Assertion) -> coder_backends::check::Step { coder_backends::check::Step::Assert(a0) } };
const _: () = { fn f(it: &mut coder_backends::check::Step) { if let coder_backends::check::Step::Down { 0: a0, .. } = it { let _: *mut std::vec::Vec<coder_nta::ArcId> = a0; } } };
const _: () = { fn f(a0: std::vec::Vec<coder_nta::ArcId>) -> coder_backends::check::Step { coder_backends::check::Step::Down(a0) } };
const _: () = { fn f(it: coder_backends::check::Step) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Trace as _;
const _: () = { fn f(it: &mut coder_backends::check::Trace) { if let coder_backends::check::Trace { origins: a0, visits: a1, arrivals: a2, reports: a3, .. } = it { let _: *mut std::vec::Vec<coder_nta::Origin> = a0; let _: *mut std::vec::Vec<coder_backends::check::Visit> = a1; let _: *mut std::vec::Vec<coder_backends::check::Arrival> = a2; let _: *mut std::vec::Vec<(std::string::String, coder_nta::Packet)> = a3; } } };
const _: () = { fn f<'this>(a0: &'this coder_backends::check::Trace) -> std::option::Option<&'this str> { coder_backends::check::Trace::fault(a0) } };
const _: () = { fn f(it: coder_backends::check::Trace) -> impl std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::Visit as _;
const _: () = { fn f(it: &mut coder_backends::check::Visit) { if let coder_backends::check::Visit { switch: a0, from: a1, port: a2, rules: a3, changes: a4, fates: a5, .. } = it { let _: *mut coder_nta::NodeId = a0; let _: *mut coder_nta::NodeId = a1; let _: *mut u32 = a2; let _: *mut std::vec::Vec<coder_backends::check::RuleHit> = a3; let _: *mut std::vec::Vec<coder_backends::check::StateChange> = a4; let _: *mut std::vec::Vec<coder_backends::check::Fate> = a5; } } };
const _: () = { fn f(it: coder_backends::check::Visit) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use coder_backends::check::decode_frame as _;
const _: () = { fn f(a0: &[u8], a1: &coder_nta::Network) -> std::option::Option<coder_nta::Packet> { coder_backends::check::decode_frame(a0, a1) } };

use coder_backends::check::read_capture as _;
const _: () = { fn f(a0: &[u8], a1: std::option::Option<coder_nta::NodeId>, a2: &coder_nta::Context<'_>) -> std::result::Result<std::vec::Vec<coder_nta::Packet>, coder_nta::Diagnostic> { coder_backends::check::read_capture(a0, a1, a2) } };

use coder_backends::compile as _;
const _: () = { fn f(a0: &coder_nta::Program, a1: &[coder_nta::Demand], a2: &coder_backends::Options, a3: &mut coder_nta::Context<'_>) -> std::result::Result<coder_backends::Build, coder_nta::Diagnostics> { coder_backends::compile(a0, a1, a2, a3) } };

use coder_backends::recompile as _;
const _: () = { fn f(a0: &coder_nta::Program, a1: &[coder_nta::Demand], a2: &coder_backends::Options, a3: &coder_backends::Previous, a4: &mut coder_nta::Context<'_>) -> std::result::Result<coder_backends::Build, coder_nta::Diagnostics> { coder_backends::recompile(a0, a1, a2, a3, a4) } };

use coder::backends as _;

use coder::frontends as _;

use coder::main as _;
const _: () = { fn f() -> std::process::ExitCode { coder::main() } };

use coder::main_with as _;
const _: () = { fn f(a0: &'static [&'static (dyn coder_frontends::Frontend)]) -> std::process::ExitCode { coder::main_with(a0) } };

use coder::middle as _;

use coder::nta as _;
