//! Headless Chromium, driven through its debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use coder_tests::switches::find;
use serde_json::{Value, json};

const PATIENCE: Duration = Duration::from_secs(120);
const FLAGS: &str = "--headless --remote-debugging-pipe --window-size=1440,1000 --disable-gpu \
    --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";

pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    /// What the page has asked for, and what has gone wrong in it.
    events: Vec<Value>,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn start() -> Browser {
        let chromium = ["chromium", "chromium-browser"].into_iter().find_map(find).unwrap();
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // It reads descriptor 3 and writes 4.
        let mut child = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#])
            .arg(chromium)
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (output, (sender, messages)) = (child.stdout.take().unwrap(), channel());
        std::thread::spawn(move || {
            let mut all = BufReader::new(output).split(0).map_while(Result::ok);
            all.try_for_each(|bytes| sender.send(serde_json::from_slice(&bytes).unwrap()))
        });
        let mut browser =
            Browser { child, messages, session: None, events: Vec::new(), _profile: profile };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Page", "Runtime", "Network", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    fn send(&mut self, method: &str, params: Value) -> std::io::Result<()> {
        let mut message = json!({"id": 1, "method": method, "params": params});
        self.session.iter().for_each(|session| message["sessionId"] = session.clone());
        write!(self.child.stdin.as_ref().unwrap(), "{message}\0")
    }

    fn receive(&mut self, is_awaited: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self.messages.recv_timeout(PATIENCE).expect("Chromium does not answer");
            if is_awaited(&message) {
                return message;
            }
            self.events.push(message);
        }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.send(method, params).unwrap();
        let mut answer = self.receive(|message| message["id"] == 1);
        assert!(answer["error"].is_null(), "{method}: {answer}");
        answer["result"].take()
    }

    /// Loads a page, and waits until it has shown what `fragment` chooses.
    pub fn open(&mut self, page: &Path, fragment: &str) {
        let is_loaded = |message: &Value| message["method"] == "Page.loadEventFired";
        for url in ["about:blank".to_owned(), format!("file://{}#{fragment}", page.display())] {
            self.events.retain(|event| !is_loaded(event));
            self.call("Page.navigate", json!({"url": url}));
            if !self.events.iter().any(is_loaded) {
                self.receive(is_loaded);
            }
        }
        self.settle();
    }

    pub fn evaluate(&mut self, expression: &str) -> Value {
        let ask = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        let mut answer = self.call("Runtime.evaluate", ask);
        assert!(answer["exceptionDetails"].is_null(), "{expression}: {answer}");
        answer["result"]["value"].take()
    }

    /// Waits for the page to be idle, and requires that it has met no error and fetched nothing.
    fn settle(&mut self) {
        let started = std::time::Instant::now();
        loop {
            let busy = "new Promise(requestAnimationFrame).then(() => details.ariaBusy)";
            let is_idle = self.evaluate(busy) == "false";
            for event in &self.events {
                let url = event["params"]["request"]["url"].as_str().unwrap_or("file:");
                let is_error = event["method"] == "Runtime.exceptionThrown"
                    || event["params"]["entry"]["level"] == "error";
                assert!(url.starts_with("file:") && !is_error, "{event}");
            }
            if is_idle {
                return;
            }
            assert!(started.elapsed() < PATIENCE, "the page stays busy");
        }
    }

    /// The text of each element that fits a selector.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        serde_json::from_value(self.evaluate(&format!("{all}.map(own => own.textContent)")))
            .unwrap()
    }

    /// Where the first element is that fits a selector and whose text begins with `text`.
    pub fn place(&mut self, selector: &str, text: &str) -> [f64; 2] {
        let (selector, text) = (json!(selector), json!(text));
        let middle = self.evaluate(&format!(
            "{{ const found = [...document.querySelectorAll({selector})].find(own => own.textContent.startsWith({text}));
                if (found instanceof HTMLElement) found.scrollIntoView({{block: 'nearest'}});
                const box = found.getBoundingClientRect();
                [box.x + box.width / 2, box.y + box.height / 2] }}"
        ));
        serde_json::from_value(middle).unwrap()
    }

    /// Presses the mouse's button at one point, and lets go at another.
    pub fn drag(&mut self, from: [f64; 2], to: [f64; 2]) {
        for (kind, [x, y]) in [("mousePressed", from), ("mouseMoved", to), ("mouseReleased", to)] {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
        self.settle();
    }

    pub fn click(&mut self, selector: &str, text: &str) {
        let place = self.place(selector, text);
        self.drag(place, place);
    }

    /// Picks an option of a list by its text.
    pub fn select(&mut self, list: &str, option: &str) {
        self.evaluate(&format!(
            "{{ const list = document.getElementById('{list}');
                list.value = [...list.options].find(own => own.text === {}).value;
                list.dispatchEvent(new Event('change')) }}",
            json!(option)
        ));
        self.settle();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.session = None;
        if self.send("Browser.close", json!({})).is_ok() {
            while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
