//! Caps, guarantees and waypoints hold for fragments, of both IP versions. The rates are low, so that a busy
//! machine keeps up.

use std::thread;
use std::time::Instant;

use super::sockets::{Inbox, filled, on_both_switches};
use super::{Site, until};

const FILES: [(&str, &str); 2] = [
    (
        "net.dot",
        r#"graph { s1; s2; m1 [type=middlebox]; node [type=host]
             h1 [ip="10.0.0.1, 2001:db8::1"]; h2 [ip="10.0.0.2, 2001:db8::2"]
             h3 [ip="10.0.0.3, 2001:db8::3"]; h4 [ip="10.0.0.4, 2001:db8::4"]
             h5 [ip="10.0.0.5, 2001:db8::5"]
             s1 -- s2 [capacity="3Mbps"]; s1 -- { h1 h2 h5 }; s2 -- { h3 h4 m1 } }"#,
    ),
    (
        "paths.mln",
        "[ slow : (ipSrc = h1 and ipDst = h2 and udpDstPort = 5000) -> .* ;
           sure : (ipSrc = h1 and ipDst = h3 and udpDstPort = 5000) -> .* ;
           seen : (ipSrc = h1 and ipDst = h4 and udpDstPort = 5000) -> .* m1 .* ],
         max(slow, 1 Mbps) and min(sure, 2 Mbps)",
    ),
];
const SIZE: usize = 4000;
const CAP_BYTES_PER_SECOND: f64 = 125_000.0;
/// More than a meter's burst.
const SLACK_BYTES: f64 = 150_000.0;

/// Sends datagrams from h1, and gives how many arrive.
fn arrivals(site: &Site, inbox: &Inbox, to: &str, count: usize, pause: u64) -> usize {
    let before = inbox.bytes().len();
    site.stream("h1", &format!("UDP-SENDTO:{to}"), &filled("data ", SIZE), count, pause);
    // This is behind them all.
    until("a short datagram", || {
        site.send("h1", to, "end");
        inbox.bytes()[before..].ends_with(b"end")
    });
    (inbox.bytes().len() - before) / SIZE
}

/// The bytes on the wire count too, since one lost fragment hides all the others from the socket.
fn beats_the_cap(site: &Site, [inbox, wire]: &[Inbox; 2], to: &str) -> bool {
    let (start, before) = (Instant::now(), wire.bytes().len());
    let whole = arrivals(site, inbox, to, 200, 4);
    let (bytes, seconds) = (wire.bytes().len() - before, start.elapsed().as_secs_f64());
    println!("{to}: {whole} of 200 datagrams, and {bytes} bytes in {seconds:.2} s");
    assert!(whole > 0);
    bytes as f64 > CAP_BYTES_PER_SECOND * seconds + SLACK_BYTES
}

/// How many of 50 datagrams, at 1.3 Mbit/s, survive a flood of up to 11 Mbit/s.
fn survivors(site: &Site, inbox: &Inbox, to: &str) -> usize {
    thread::scope(|scope| {
        scope.spawn(|| site.stream("h5", "UDP-SENDTO:10.0.0.4:9", &[0; 1400], 1500, 1));
        let count = arrivals(site, inbox, to, 50, 25);
        println!("{to}: {count} of 50 datagrams under a flood");
        count
    })
}

on_both_switches!(long_datagrams_keep_their_cap_guarantee_and_waypoint, "openflow");
fn long_datagrams_keep_their_cap_guarantee_and_waypoint(target: &str) {
    let site = Site::up(&FILES, &format!("paths.mln --target {target}"));
    let [capped, free] = ["h2", "h5"].map(|host| [site.listen(host, 5000), site.tap(host)]);
    let [sure, seen] = ["h3", "h4"].map(|host| site.listen(host, 5000));
    let (unsure, middlebox) = (site.listen("h4", 5001), site.tap("m1"));
    assert!(site.pings("h5", "10.0.0.4"));
    for (prefix, [open, close]) in [("10.0.0.", ["", ""]), ("2001:db8::", ["[", "]"])] {
        let socket = |host: u8, port: u16| format!("{open}{prefix}{host}{close}:{port}");
        // Resolution is best effort, so a flood would drown it.
        site.at("h1", &format!("for host in 2 3 4 5; do ping -c 1 -w 10 {prefix}$host; done"))
            .succeeded();

        let (direct, steered) = (format!("direct {prefix}"), format!("steered {prefix}"));
        site.send("h1", &socket(4, 5001), &direct);
        unsure.expect(&direct);
        let message = filled(&steered, SIZE);
        site.send("h1", &socket(4, 5000), &message);
        seen.expect(&message);
        until("every fragment at m1", || {
            let frames = middlebox.bytes();
            let words = frames.windows(steered.len()).filter(|own| *own == steered.as_bytes());
            // Each cut can split one.
            words.count() + 2 >= SIZE / steered.len()
        });
        assert!(!middlebox.has(&direct));

        assert!(!beats_the_cap(&site, &capped, &socket(2, 5000)));
        // A starved switch or sender can spoil these, so each has three tries.
        assert!((0..3).any(|_| beats_the_cap(&site, &free, &socket(5, 5000))));
        assert!((0..3).any(|_| survivors(&site, &sure, &socket(3, 5000)) >= 48));
        assert!((0..3).any(|_| survivors(&site, &unsure, &socket(4, 5001)) < 40));
    }
}
