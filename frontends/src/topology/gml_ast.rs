//! The syntax tree of GML.

use crate::syntax::Located;

pub(super) struct Entry<'t> {
    pub key: Located<&'t str>,
    pub value: Value<'t>,
}

pub(super) enum Value<'t> {
    Text(Located<&'t str>),
    /// Its place among the file's lists, so that nesting needs no recursion.
    List(usize),
}
