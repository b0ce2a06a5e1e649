//! Accepting connections, dropping those that stall, and stopping without cutting a request off.

use std::{net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use axum::{Router, extract::ConnectInfo};
use futures::FutureExt;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use orgtree_service::Settings;
use tokio::{
    io,
    net::{TcpListener, TcpStream},
    sync::{Semaphore, watch},
    time::timeout,
};
use tokio_io_timeout::TimeoutWriter;
use tower::ServiceExt;

use crate::heads::{HeadLimit, Phase};

const MOST_CONNECTIONS: u32 = 8192;
/// Also the most that a request's head may take.
const BUFFER_BYTES: usize = 64 << 10;

/// What all connections to one address share.
#[derive(Clone)]
struct Site {
    app: Router,
    http: http1::Builder,
    patience: Duration,
    stopping: watch::Receiver<bool>,
}

/// Returns once it is `stopping`, and the requests under way have been answered or have had their time. By then, it no
/// longer holds the listener.
pub async fn serve(listener: Arc<TcpListener>, app: Router, settings: Arc<Settings>, stopping: watch::Receiver<bool>) {
    let open = Arc::new(Semaphore::new(MOST_CONNECTIONS as usize));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(settings.idle_timeout).max_buf_size(BUFFER_BYTES);
    let site = Site { app, http, patience: settings.request_timeout, stopping };
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = site.stop() => break,
        };
        let (stream, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                // Usually the process is out of file descriptors, which only waiting cures.
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let Ok(slot) = open.clone().try_acquire_owned() else { continue };
        tokio::spawn(site.clone().converse(stream, peer).map(|()| drop(slot)));
    }
    drop(listener);
    if timeout(site.patience, open.acquire_many(MOST_CONNECTIONS)).await.is_err() {
        tracing::warn!("some requests were still under way, and were cut off");
    }
}

impl Site {
    async fn stop(&self) {
        let _ = self.stopping.clone().wait_for(|stopping| *stopping).await;
    }

    async fn converse(self, mut stream: TcpStream, peer: SocketAddr) {
        let _ = stream.set_nodelay(true);
        if self.answer_all(&mut stream, peer).await.is_ok() {
            // Closing on a client that is still sending would reset the connection, and could cost it the last answer.
            let mut nowhere = io::sink();
            tokio::select! {
                _ = timeout(self.patience, io::copy(&mut stream, &mut nowhere)) => {}
                () = self.stop() => {}
            }
        }
    }

    async fn answer_all(&self, stream: &mut TcpStream, peer: SocketAddr) -> hyper::Result<()> {
        let (reader, writer) = stream.split();
        let reader = HeadLimit::new(reader, self.patience);
        let mut writer = TimeoutWriter::new(writer);
        writer.set_timeout(Some(self.patience));
        let app = self.app.clone();
        let progress = reader.progress.clone();
        let handle = hyper::service::service_fn(move |mut request: hyper::Request<_>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            let progress = progress.clone();
            progress.enter(Phase::Answering);
            app.clone().oneshot(request).inspect(move |_| progress.enter(Phase::Idle))
        });
        let mut connection = pin!(self.http.serve_connection(TokioIo::new(io::join(reader, Box::pin(writer))), handle));
        tokio::select! {
            biased;
            ended = connection.as_mut() => ended,
            () = self.stop() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        }
    }
}
