//! Where a running switch listens.

use crate::programs::Launcher;

pub enum Address {
    /// A bridge or a connection, as `ovs-ofctl` takes one.
    OpenFlow(String),
    Thrift {
        host: String,
        port: u16,
        inside: Option<Box<dyn Launcher>>,
    },
}

impl Address {
    /// The error is the form that it should have.
    pub fn parse(text: &str, is_p4: bool) -> Result<Address, &'static str> {
        let is_word =
            !text.is_empty() && !text.starts_with('-') && !text.contains(char::is_control);
        if !is_p4 {
            return is_word
                .then(|| Address::OpenFlow(text.to_owned()))
                .ok_or("a bridge, tcp:HOST:PORT or unix:FILE");
        }
        let parts = text
            .trim_start_matches("tcp:")
            .rsplit_once(':')
            .filter(|own| is_word && !own.0.is_empty());
        let parts = parts.and_then(|(host, port)| {
            Some((host.trim_matches(['[', ']']).to_owned(), port.parse().ok()?))
        });
        parts
            .map(|(host, port)| Address::Thrift { host, port, inside: None })
            .ok_or("HOST:PORT, as it is a P4 switch")
    }
}
