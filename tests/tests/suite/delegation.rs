//! `delegate`, `refine` and `negotiate`.
