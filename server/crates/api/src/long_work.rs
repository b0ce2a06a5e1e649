//! Requests that can take long. Each waits for its caller's turn, and runs where it holds up no other.
//!
//! Files are spooled on their way in and out, so that a turn is never spent waiting for a client.

use std::time::Duration;

use axum::{
    body::{Body, HttpBody, to_bytes},
    extract::{Request, State},
    http::header,
    middleware::Next,
    response::Response,
};
use futures::{TryStreamExt, future::BoxFuture};
use orgtree_core::{
    limits::{BODY_BYTES, IMPORT_BYTES},
    problem::{Code, Problem},
};
use orgtree_logging::{REQUEST_ID, internal};
use orgtree_service::{Actor, Long, Service, Spool};
use tokio::{runtime::Handle, sync::oneshot, time::timeout};

use crate::{Result, credentials::authenticate, extract, gate, reply::Reply};

/// Around each route of the lane for files.
pub async fn in_turn(State(service): State<Service>, request: Request, next: Next) -> Reply {
    let (parts, mut body) = request.into_parts();
    let actor = authenticate(&parts, &service).await?;
    if parts.method.is_safe() {
        return report(&actor, Box::pin(async { Ok(next.run(Request::from_parts(parts, body)).await) })).await;
    }
    let patience = service.settings.request_timeout;
    let mut _upload = None;
    if !gate::is_small(&body) {
        extract::check_length(&parts.headers, IMPORT_BYTES)?;
        _upload = Some(timeout(patience, actor.turn_for(Long::Upload)).await.map_err(|_| no_turn())??);
        body = Body::from_stream(received(body, patience).await?.pieces());
    }
    run(&actor, Long::Change, async { Ok(next.run(Request::from_parts(parts, body)).await) }).await
}

/// Most often the caller's own uploads are in the way, so it does not blame the server.
fn no_turn() -> Problem {
    Problem::new(Code::RateLimited, "Too many uploads are under way. Try again when some have ended.").retry_after(1)
}

/// `patience` is for each piece.
async fn received(body: Body, patience: Duration) -> Result<Spool> {
    let (mut pieces, mut file) = (body.into_data_stream(), Spool::default());
    loop {
        let piece = timeout(patience, pieces.try_next()).await.map_err(|_| gate::stalled())?;
        let Some(piece) = piece.map_err(|_| extract::cut_short())? else { return Ok(file) };
        if file.length() as usize + piece.len() > IMPORT_BYTES {
            return Err(extract::too_large(IMPORT_BYTES));
        }
        file.write(piece).await?;
    }
}

/// For a read whose answer can be large.
pub async fn report(actor: &Actor, work: BoxFuture<'static, Reply>) -> Reply {
    run(actor, Long::Report, async {
        let (mut head, body) = work.await?.into_parts();
        // One that is spooled already does not tell its size.
        if body.size_hint().lower() <= BODY_BYTES as u64 {
            return Ok(Response::from_parts(head, body));
        }
        let mut file = Spool::default();
        file.write(to_bytes(body, usize::MAX).await.map_err(internal)?).await?;
        head.headers.insert(header::CONTENT_LENGTH, file.length().into());
        Ok(Response::from_parts(head, Body::from_stream(file.pieces())))
    })
    .await
}

/// On a thread of its own, since the few that serve all requests cannot be spared for seconds. If its client goes, the
/// work ends at its next pause, and keeps the turn until then.
async fn run(actor: &Actor, kind: Long, work: impl Future<Output = Reply> + Send + 'static) -> Reply {
    let turn = actor.turn_for(kind).await?;
    let work = Box::pin(REQUEST_ID.scope(REQUEST_ID.try_with(Clone::clone).unwrap_or_default(), work));
    let (mut sender, answer) = oneshot::channel();
    tokio::task::spawn_blocking(move || {
        let reply = Handle::current().block_on(async {
            tokio::select! {
                biased;
                () = sender.closed() => None,
                reply = work => Some(reply),
            }
        });
        drop(turn);
        reply.map(|reply| sender.send(reply).is_ok())
    });
    answer.await.map_err(internal)?
}
