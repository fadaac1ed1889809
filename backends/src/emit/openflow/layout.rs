/// The numbers of the tables, in the order that a frame meets them.
#[derive(Clone, Copy)]
pub(in crate::emit) struct Layout {
    pub admission: usize,
    pub own_tag: usize,
    pub second_tag: usize,
    pub first_screen: usize,
    pub first_cap: usize,
    pub classes: usize,
    /// The tables of the operations come after this one.
    pub tags: usize,
    /// The upper half of the metadata says which set of copies.
    pub copies: usize,
    /// The upper half of the metadata says which rewrites.
    pub rewrites: usize,
    pub routes: usize,
    /// The lower half of the metadata is the port. A switch ignores `output` to the port that a frame
    /// came in by, so this table sends such a frame by `in_port`.
    pub output: usize,
}

impl Layout {
    /// The same on every OpenFlow switch.
    pub const FIXED: Layout = Layout::new(10, 100, 0);

    /// With the classes in table `classes`, and room for the `operations`' tables.
    pub const fn new(first_cap: usize, classes: usize, operations: usize) -> Self {
        let copies = classes + 2 + operations;
        Layout {
            admission: 0,
            own_tag: 1,
            second_tag: 2,
            first_screen: 3,
            first_cap,
            classes,
            tags: classes + 1,
            copies,
            rewrites: copies + 1,
            routes: copies + 2,
            output: copies + 3,
        }
    }
}
