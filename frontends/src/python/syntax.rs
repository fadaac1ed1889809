//! Python's syntax tree, as tree-sitter reads it.

use coder_nta::{Diagnostic, SourceId, Span};

pub(super) struct File<'t> {
    source: SourceId,
    text: &'t str,
    /// In the order in which they begin.
    nodes: Vec<Raw>,
}

struct Raw {
    kind: &'static str,
    field: Option<&'static str>,
    is_named: bool,
    bytes: std::ops::Range<usize>,
    children: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Node<'t> {
    file: &'t File<'t>,
    index: usize,
}

impl<'t> File<'t> {
    pub fn parse(source: SourceId, text: &'t str) -> Result<Self, Diagnostic> {
        let error = |message: &str, at: usize| {
            let length =
                text.get(at..).and_then(|rest| rest.chars().next()).map_or(0, char::len_utf8);
            Diagnostic::error("python::syntax", message).label(source.span(at..at + length), "here")
        };
        let mut parser = tree_sitter::Parser::new();
        parser
            .set_language(&tree_sitter_python::LANGUAGE.into())
            .expect("the grammar is locked to a version that fits");
        let tree = parser
            .parse(super::brackets::on_one_line(text), None)
            .ok_or_else(|| error("this cannot be parsed", 0))?;
        if let Some(fault) = first_fault(tree.root_node()) {
            let message = if fault.is_missing() {
                format!("`{}` is missing", fault.kind())
            } else {
                "this is not valid Python".to_owned()
            };
            return Err(error(&message, fault.start_byte()));
        }

        let (mut nodes, mut open, mut cursor) =
            (Vec::<Raw>::new(), Vec::<usize>::new(), tree.walk());
        'walk: loop {
            let (node, index) = (cursor.node(), nodes.len());
            if !node.is_extra() {
                open.last().into_iter().for_each(|&parent| nodes[parent].children.push(index));
                nodes.push(Raw {
                    kind: node.kind(),
                    field: cursor.field_name(),
                    is_named: node.is_named(),
                    bytes: node.byte_range(),
                    children: Vec::new(),
                });
                if cursor.goto_first_child() {
                    open.push(index);
                    continue;
                }
            }
            while !cursor.goto_next_sibling() {
                if !cursor.goto_parent() {
                    break 'walk;
                }
                open.pop();
            }
        }
        let file = File { source, text, nodes };
        file.misindented().map_or(Ok(file), |at| {
            Err(error("the indentation does not fit the lines around it", at))
        })
    }

    /// The parser accepts some layouts that Python refuses, and would guess at their meaning.
    fn misindented(&self) -> Option<usize> {
        let indent = |at: usize| {
            let mut before = self.text[..at].bytes().rev().take_while(|&byte| byte != b'\n');
            let blanks = before.clone().take_while(|byte| b" \t\x0c".contains(byte)).count();
            let width = |width: usize, byte| {
                if byte == b'\t' { width / 8 * 8 + 8 } else { width + usize::from(byte == b' ') }
            };
            before.nth(blanks).is_none().then(|| self.text[at - blanks..at].bytes().fold(0, width))
        };
        self.nodes.iter().filter(|raw| matches!(raw.kind, "module" | "block")).find_map(|block| {
            let starts = block
                .children
                .iter()
                .map(|&child| &self.nodes[child])
                .filter(|raw| raw.is_named)
                .map(|raw| raw.bytes.start);
            let Some(first) = starts.clone().next() else {
                return (block.kind == "block").then_some(block.bytes.start);
            };
            let wanted = if block.kind == "module" { Some(0) } else { indent(first) };
            starts.into_iter().find(|&start| indent(start).is_some_and(|own| Some(own) != wanted))
        })
    }

    pub fn root(&'t self) -> Node<'t> {
        Node { file: self, index: 0 }
    }
}

fn first_fault(mut node: tree_sitter::Node<'_>) -> Option<tree_sitter::Node<'_>> {
    node.has_error().then_some(())?;
    while let Some(child) = node.children(&mut node.walk()).find(|child| child.has_error()) {
        node = child;
    }
    Some(node)
}

impl<'t> Node<'t> {
    fn raw(self) -> &'t Raw {
        &self.file.nodes[self.index]
    }

    pub fn kind(self) -> &'static str {
        self.raw().kind
    }

    pub fn text(self) -> &'t str {
        &self.file.text[self.raw().bytes.clone()]
    }

    pub fn span(self) -> Span {
        self.file.source.span(self.raw().bytes.clone())
    }

    /// The children, punctuation included.
    pub fn tokens(self) -> impl Iterator<Item = Node<'t>> + Clone {
        self.raw().children.iter().map(move |&index| Node { index, ..self })
    }

    pub fn children(self) -> impl Iterator<Item = Node<'t>> + Clone {
        self.tokens().filter(|child| child.raw().is_named)
    }

    pub fn fields(self, name: &'static str) -> impl Iterator<Item = Node<'t>> + Clone {
        self.tokens().filter(move |child| child.raw().field == Some(name))
    }

    pub fn field(self, name: &'static str) -> Option<Node<'t>> {
        self.fields(name).next()
    }

    /// A field that the grammar requires.
    pub fn part(self, name: &'static str) -> Node<'t> {
        self.field(name).expect("a tree with no errors has the fields that its grammar requires")
    }

    /// The one child that the grammar requires.
    pub fn inner(self) -> Node<'t> {
        self.children()
            .next()
            .expect("a tree with no errors has the children that its grammar requires")
    }

    /// This node and all those under it.
    pub fn descendants(self) -> impl Iterator<Item = Node<'t>> {
        let all = (self.index..self.file.nodes.len()).map(move |index| Node { index, ..self });
        all.take_while(move |node| node.raw().bytes.start < self.raw().bytes.end)
    }
}
