//! The time limit on a request's head. hyper's own also counts the idle time before it, which may be much longer.

use std::{
    io,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, ReadBuf},
    time::{Instant, Sleep, sleep_until},
};

#[derive(Clone, Copy)]
pub enum Phase {
    Idle,
    /// A head has begun to arrive, and is due by then.
    Head(Instant),
    Answering,
}

/// Where a connection is between two requests.
#[derive(Clone)]
pub struct Progress(Arc<Mutex<Phase>>);

impl Progress {
    fn phase(&self) -> MutexGuard<'_, Phase> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn enter(&self, phase: Phase) {
        *self.phase() = phase;
    }
}

/// Fails a read once a head is overdue.
pub struct HeadLimit<R> {
    reader: R,
    pub progress: Progress,
    patience: Duration,
    alarm: Pin<Box<Sleep>>,
}

impl<R> HeadLimit<R> {
    /// The first head's time runs from now.
    pub fn new(reader: R, patience: Duration) -> Self {
        let due = Instant::now() + patience;
        Self {
            reader,
            progress: Progress(Arc::new(Phase::Head(due).into())),
            patience,
            alarm: Box::pin(sleep_until(due)),
        }
    }
}

impl<R: AsyncRead + Unpin> AsyncRead for HeadLimit<R> {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        let read = Pin::new(&mut this.reader).poll_read(context, buffer);
        let mut phase = this.progress.phase();
        match (*phase, &read) {
            (Phase::Idle, Poll::Ready(_)) => *phase = Phase::Head(Instant::now() + this.patience),
            (Phase::Head(due), Poll::Pending) => {
                this.alarm.as_mut().reset(due);
                return this.alarm.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into()));
            }
            _ => {}
        }
        read
    }
}
