//! A scratch folder, and `mpc2` processes that run in it.

use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

/// A process that lasts longer than this hangs.
const PATIENCE: Duration = Duration::from_secs(100);

pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mpc2"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn start(&self, arguments: &str) -> Running {
        Running::new(&mut self.command(arguments))
    }

    pub fn run(&self, arguments: &str) -> Ended {
        self.start(arguments).wait()
    }

    /// The standard output of a command that must succeed.
    pub fn ok(&self, arguments: &str) -> String {
        self.run(arguments).succeeded()
    }

    /// Starts a listener on a free port, and gives its address.
    pub fn listen(&self, arguments: &str) -> (Running, String) {
        let (mut running, mut line) =
            (self.start(&format!("{arguments} --listen 127.0.0.1:0")), String::new());
        while line.is_empty() || line.starts_with("note: ") {
            line.clear();
            assert!(running.stderr.read_line(&mut line).unwrap() > 0, "mpc2 ended without a word");
        }
        (running, line.trim().strip_prefix("listening on ").expect(&line).into())
    }

    /// Runs a command for each party, in plaintext. Both must succeed.
    pub fn both(&self, command: impl Fn(usize) -> String) {
        let [zero, one] = [0, 1].map(|party| command(party) + " --plaintext");
        self.pair(&zero, &one).into_iter().for_each(|ended| drop(ended.succeeded()));
    }

    /// Runs a listener and then a party that connects to it.
    pub fn pair(&self, listening: &str, connecting: &str) -> [Ended; 2] {
        let (listener, address) = self.listen(listening);
        let connector = self.start(&format!("{connecting} --connect {address}"));
        [listener.wait(), connector.wait()]
    }
}

/// It is killed if dropped.
pub struct Running {
    pub child: Child,
    stderr: BufReader<ChildStderr>,
}

impl Running {
    pub fn new(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { stderr: BufReader::new(child.stderr.take().unwrap()), child }
    }

    pub fn wait(mut self) -> Ended {
        let stdout = self
            .child
            .stdout
            .take()
            .map(|stdout| std::thread::spawn(|| std::io::read_to_string(stdout)));
        let deadline = Instant::now() + PATIENCE;
        while self.child.try_wait().unwrap().is_none() {
            assert!(Instant::now() < deadline, "mpc2 hangs");
            std::thread::sleep(Duration::from_millis(5));
        }
        let (code, mut stderr) = (self.child.wait().unwrap().code(), String::new());
        self.stderr.read_to_string(&mut stderr).unwrap();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Ended {
            code,
            stderr,
            stdout: stdout.map_or_else(String::new, |reader| reader.join().unwrap().unwrap()),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub fn succeeded(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// It must have printed nothing but an error with one of the `|`-separated causes.
    #[track_caller]
    pub fn failed(self, code: i32, causes: &str) {
        let message = self.stderr.rsplit("error: ").next().unwrap();
        assert!(
            causes.split('|').any(|cause| message.contains(cause)),
            "not {causes}: {}",
            self.stderr
        );
        assert_eq!((self.code, &*self.stdout), (Some(code), ""), "{}", self.stderr);
    }
}

pub fn numbers(table: &str) -> Vec<f64> {
    table.split_terminator([',', '\n']).map(|cell| cell.parse().unwrap()).collect()
}

/// A `.npy` file of doubles, for a shape such as `2,3,`.
pub fn npy(shape: &str, values: &[f64]) -> Vec<u8> {
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
    let mut file = b"\x93NUMPY\x01\x00\x76\x00".to_vec();
    file.extend(format!("{header:117}\n").bytes());
    file.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    file
}
