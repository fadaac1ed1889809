//! Real switches and hosts in private network namespaces.
