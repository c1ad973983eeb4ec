use std::sync::mpsc::{Receiver, Sender, channel};

/// Carries batches of bytes between processes, in order for each pair.
pub trait Transport {
    fn process(&self) -> usize;
    fn processes(&self) -> usize;
    /// Must not wait for the receiver.
    fn send(&mut self, to: usize, batch: Vec<u8>);
    /// A batch that has arrived, and its sender.
    fn try_receive(&mut self) -> Option<(usize, Vec<u8>)>;
    /// An empty buffer for a new batch; a transport may hand out those that it has finished with.
    fn buffer(&mut self) -> Vec<u8> {
        Vec::new()
    }
    /// Takes back a batch that has been read.
    fn recycle(&mut self, _batch: Vec<u8>) {}
}

/// The transport of a simulation that has one process.
pub struct Alone;

impl Transport for Alone {
    fn process(&self) -> usize {
        0
    }

    fn processes(&self) -> usize {
        1
    }

    fn send(&mut self, to: usize, _batch: Vec<u8>) {
        panic!("there is no process {to} to send to");
    }

    fn try_receive(&mut self) -> Option<(usize, Vec<u8>)> {
        None
    }
}

/// Threads that stand in for processes, so that models can be tested without a launcher.
pub struct Threads {
    process: usize,
    peers: Vec<Sender<(usize, Vec<u8>)>>,
    inbox: Receiver<(usize, Vec<u8>)>,
}

impl Threads {
    /// Runs `body` on `count` connected threads and returns their results in order.
    pub fn run<R: Send>(count: usize, body: impl Fn(Threads) -> R + Sync) -> Vec<R> {
        let (peers, inboxes): (Vec<_>, Vec<_>) = (0..count).map(|_| channel()).unzip();
        std::thread::scope(|scope| {
            let start = |(process, inbox)| {
                let (body, peers) = (&body, peers.clone());
                scope.spawn(move || {
                    body(Threads {
                        process,
                        peers,
                        inbox,
                    })
                })
            };
            let threads: Vec<_> = inboxes.into_iter().enumerate().map(start).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("a thread panicked"))
                .collect()
        })
    }
}

impl Transport for Threads {
    fn process(&self) -> usize {
        self.process
    }

    fn processes(&self) -> usize {
        self.peers.len()
    }

    fn send(&mut self, to: usize, batch: Vec<u8>) {
        self.peers[to]
            .send((self.process, batch))
            .expect("a peer has gone");
    }

    fn try_receive(&mut self) -> Option<(usize, Vec<u8>)> {
        let (from, batch) = self.inbox.try_recv().ok()?;
        assert!(!batch.is_empty(), "thread {from} panicked");
        Some((from, batch))
    }
}

impl Drop for Threads {
    /// An empty batch tells the peers of a panic, or they would wait for ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            for peer in &self.peers {
                let _ = peer.send((self.process, Vec::new()));
            }
        }
    }
}
