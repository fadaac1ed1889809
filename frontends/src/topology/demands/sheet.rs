//! Demands in CSV, as a list of pairs or as a matrix.

use coder_nta::{Demand, Diagnostic, Network, NodeId, SourceId, Span};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::amounts::{self, Notation, is_amount};
use super::collected::{Demands, Repeats, host};
use crate::syntax::Located;
use crate::topology::lines::lines;

/// The least likely to be part of a cell comes last, and wins a tie.
const SEPARATORS: [char; 3] = [',', ';', '\t'];
/// How many rows are looked at to tell the format and the separator.
const SAMPLE: usize = 20;
const MEGABIT: f64 = 1e6;

const SOURCE_TITLES: &[&str] = &["source", "src", "from", "origin", "sender", "ingress"];
const DESTINATION_TITLES: &[&str] =
    &["destination", "dst", "dest", "to", "target", "receiver", "egress"];
const RATE_TITLES: &[&str] = &["rate", "demand", "bandwidth", "bw", "traffic", "amount", "value"];

/// A row that has something in it, up to its last cell that does.
struct Row {
    cells: Vec<Located<String>>,
    span: Span,
}

impl Row {
    fn cell(&self, index: usize) -> Located<&str> {
        self.cells.get(index).map_or(("", self.span), |(text, span)| (text, *span))
    }

    fn filled(&self) -> impl Iterator<Item = Located<&str>> {
        (0..self.cells.len()).map(|index| self.cell(index)).filter(|cell| !cell.0.is_empty())
    }

    /// The first column with one of `titles` as a word of its own.
    fn titled(&self, titles: &[&str]) -> Option<usize> {
        self.cells.iter().position(|(text, _)| {
            let mut words = text.split(|c: char| !c.is_alphabetic());
            words.any(|word| titles.iter().any(|title| title.eq_ignore_ascii_case(word)))
        })
    }
}

/// Whether an early line has a separator and is not one of a plain list, whose names may have commas.
pub(super) fn is_this_format(source: SourceId, text: &str, network: &Network) -> bool {
    let is_name = |word: &str| !word.contains(SEPARATORS) || network.named(word).is_some();
    lines(source, text).take(SAMPLE).any(|(words, span)| {
        let is_plain = matches!(words[..], [(from, _), (to, _), (rate, _)]
            if is_name(from) && is_name(to) && rate.starts_with(|c: char| c.is_ascii_digit() || ".-".contains(c))
                && !rate.contains(|c: char| c.is_alphabetic() && !"eE".contains(c) || c == ';'));
        !is_plain && text[span.start as usize..span.end as usize].contains(SEPARATORS)
    })
}

fn rows(source: SourceId, text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).comment(Some(b'#'));
    let mut reader = builder.from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let all = std::iter::from_fn(move || {
        let start = reader.position().byte() as usize;
        // Neither I/O nor UTF-8 can fail on a string.
        reader.read_record(&mut record).ok().filter(|&found| found)?;
        let whole = text.get(start..reader.position().byte() as usize)?;
        let end = start + whole.trim_end().len();
        let start = end.min(start + whole.len() - crate::topology::format::content(whole).len());
        let mut at = start;
        let cells = record.iter().map(|cell| {
            // The parser takes a quote after a blank for text.
            let cell = cell.trim();
            let cell = cell.strip_prefix('"').and_then(|own| own.strip_suffix('"')).unwrap_or(cell);
            let found =
                text[at..end].find(cell).map(|offset| at + offset..at + offset + cell.len());
            at = found.as_ref().map_or(at, |range| range.end);
            (cell.to_owned(), source.span(found.unwrap_or(start..end)))
        });
        let mut cells = cells.collect_vec();
        cells
            .truncate(cells.iter().rposition(|cell| !cell.0.is_empty()).map_or(0, |last| last + 1));
        Some(Row { cells, span: source.span(start..end) })
    });
    all.filter(|row| !row.cells.is_empty())
}

struct Sheet<'n> {
    network: &'n Network,
    /// Each name in lower case, with the node if it fits only one.
    caseless: FxHashMap<String, Option<NodeId>>,
    separator: u8,
    /// The bits per second of a number with no unit.
    scale: f64,
}

/// Which column of a list holds what.
struct Columns {
    ends: [usize; 2],
    rate: usize,
    unit: Option<usize>,
    count: usize,
}

pub(super) fn read(source: SourceId, text: &str, all: &mut Demands<'_>) -> Result<(), Diagnostic> {
    let network = all.network;
    let fitness = |&separator: &u8| {
        let sample = rows(source, text, separator).take(SAMPLE);
        sample.map(|row| row.cells.len().min(3) - 1).sum::<usize>()
    };
    let separator = SEPARATORS.map(|own| own as u8).into_iter().max_by_key(fitness).unwrap_or(b',');
    let mut rows = rows(source, text, separator).collect_vec();
    let margin =
        rows.iter().filter_map(|row| row.cells.iter().position(|own| !own.0.is_empty())).min();
    rows.iter_mut().for_each(|row| _ = row.cells.drain(..margin.unwrap_or(0)));

    let mut caseless = FxHashMap::default();
    for node in network.nodes() {
        let entry = caseless.entry(network[node].name.to_lowercase());
        entry.and_modify(|own| *own = None).or_insert(Some(node));
    }
    let mut sheet = Sheet { network, caseless, separator, scale: MEGABIT };
    for (index, row) in rows.iter().enumerate() {
        let below = &rows[index + 1..];
        if let (Some(from), Some(to)) = (row.titled(SOURCE_TITLES), row.titled(DESTINATION_TITLES))
            && from != to
            && !row.filled().any(|cell| sheet.is_node(cell))
        {
            let columns = sheet.columns(row, [from, to])?;
            sheet.list(below, &columns, all);
        } else if sheet.heads_matrix(row) {
            sheet.take_unit(row.cell(0))?;
            sheet.matrix(row, below, all)?;
        } else if row.filled().any(|cell| sheet.is_node(cell))
            || row.filled().count() > 2 && is_amount(row.cell(2).0)
        {
            let has_units = amounts::unit(row.cell(3))?.is_some();
            let count = 3 + usize::from(has_units);
            let columns = Columns { ends: [0, 1], rate: 2, unit: has_units.then_some(3), count };
            sheet.list(&rows[index..], &columns, all);
        } else {
            row.filled().try_for_each(|title| sheet.take_unit(title))?;
            continue;
        }
        return Ok(());
    }
    rows.first().map_or(Ok(()), |first| {
        Err(Diagnostic::error("demands::syntax", "no row of this table names a host")
            .label(first.span, "from here")
            .help("give rows of source, destination and rate, or a matrix with names along its top and left"))
    })
}

impl Sheet<'_> {
    fn is_node(&self, (name, span): Located<&str>) -> bool {
        self.network.named(name).is_some()
            || self.caseless.contains_key(&name.to_lowercase())
            || self.network.ambiguity(name, span).is_some()
    }

    fn host(&self, (name, span): Located<&str>) -> Result<NodeId, Diagnostic> {
        let network = self.network;
        match network
            .named(name)
            .map(Some)
            .or_else(|| self.caseless.get(&name.to_lowercase()).copied())
        {
            Some(Some(node)) => host((&network[node].name, span), network),
            Some(None) => {
                let message =
                    format!("`{name}` fits several nodes whose names differ only in case");
                let error = Diagnostic::error("name::ambiguous", message).label(span, "here");
                Err(error.help("spell it as the topology does"))
            }
            None => host((name, span), network),
        }
    }

    fn take_unit(&mut self, title: Located<&str>) -> Result<(), Diagnostic> {
        self.scale = amounts::unit_in(title)?.unwrap_or(self.scale);
        Ok(())
    }

    fn heads_matrix(&self, row: &Row) -> bool {
        let names = || (1..row.cells.len()).map(|index| row.cell(index));
        !self.is_node(row.cell(0))
            && names().any(|cell| self.is_node(cell))
            && names().all(|cell| self.is_node(cell) || !is_amount(cell.0))
    }

    fn columns(&mut self, titles: &Row, ends: [usize; 2]) -> Result<Columns, Diagnostic> {
        let (unit, count) = (titles.titled(&["unit", "units"]), titles.cells.len());
        let others = (0..count).filter(|&index| !ends.contains(&index) && Some(index) != unit);
        let is_rate = |&index: &usize| {
            let alone = Row { cells: vec![titles.cells[index].clone()], span: titles.span };
            alone.titled(RATE_TITLES).is_some() || amounts::unit_in(alone.cell(0)) != Ok(None)
        };
        let rate = others.clone().filter(is_rate).exactly_one().ok().or(others.exactly_one().ok());
        let rate = rate.ok_or_else(|| {
            Diagnostic::error(
                "demands::ambiguous",
                "the titles do not tell which column holds the rates",
            )
            .label(titles.span, "here")
            .help("call one column `rate`, perhaps with its unit, as in `rate (Gbps)`")
        })?;
        let title = titles.cell(rate);
        if let Some((_, bracketed)) = title.0.split_once(['(', '['])
            && amounts::unit_in(title)?.is_none()
        {
            return Err(amounts::unknown_unit((bracketed.trim_end_matches([')', ']']), title.1)));
        }
        self.take_unit(title)?;
        Ok(Columns { ends, rate, unit, count })
    }

    fn check_width(&self, row: &Row, count: usize) -> Result<(), Diagnostic> {
        if row.cells.len() <= count {
            return Ok(());
        }
        let message = format!("this row has {} cells, where {count} are expected", row.cells.len());
        let error = Diagnostic::error("demands::syntax", message).label(row.span, "here");
        Err(error.help(match self.separator {
            b',' => "a decimal comma splits a number in two: quote it, or put semicolons between the cells",
            _ => "give every column a title",
        }))
    }

    fn list(&self, rows: &[Row], columns: &Columns, all: &mut Demands<'_>) {
        let notation =
            Notation::of(rows.iter().map(|row| row.cell(columns.rate).0), self.separator);
        let each = rows.iter().map(|row| {
            self.check_width(row, columns.count)?;
            let [from, to, rate] =
                [columns.ends[0], columns.ends[1], columns.rate].map(|at| row.cell(at));
            if [from, to, rate].iter().any(|cell| cell.0.is_empty()) {
                let message = "expected a source, a destination and a rate";
                return Err(Diagnostic::error("demands::syntax", message).label(row.span, "here"));
            }
            let scale = match columns.unit.map(|index| row.cell(index)) {
                None | Some(("", _)) => self.scale,
                Some(own) => amounts::unit(own)?.ok_or_else(|| amounts::unknown_unit(own))?,
            };
            let (from, to) = (self.host(from)?, self.host(to)?);
            Ok(Demand { from, to, rate: notation.rate(rate, scale)?, span: Some(row.span) })
        });
        all.extend(Repeats::Refuse, each);
    }

    /// Sources run down the left, and destinations along the top.
    fn matrix(&self, top: &Row, rows: &[Row], all: &mut Demands<'_>) -> Result<(), Diagnostic> {
        let destinations: Vec<NodeId> =
            (1..top.cells.len()).map(|index| self.host(top.cell(index))).try_collect()?;
        let cells = rows.iter().flat_map(|row| &row.cells[1..]);
        let notation = Notation::of(cells.map(|cell| cell.0.as_str()), self.separator);
        let each = rows.iter().map(|row| {
            self.check_width(row, top.cells.len())?;
            let from = self.host(row.cell(0))?;
            let cells = destinations.iter().zip(1..).map(|(&to, index)| (to, row.cell(index)));
            let demands =
                cells.filter(|(_, cell)| !matches!(cell.0, "" | "-")).map(|(to, cell)| {
                    Ok(Demand {
                        from,
                        to,
                        rate: notation.rate(cell, self.scale)?,
                        span: Some(cell.1),
                    })
                });
            demands.collect::<Result<Vec<_>, Diagnostic>>()
        });
        all.extend(Repeats::Refuse, each.flatten_ok());
        Ok(())
    }
}
