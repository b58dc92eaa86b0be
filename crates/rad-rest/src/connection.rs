//! HTTP on one connection. Each request is passed to a thread that may block, and its response back.

use std::convert::Infallible;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::http::{HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Response};
use hyper::body::Frame;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rad_core::{Client, LOCAL_SOCKET, Protocol, ProtocolInfo, Serving, Stream};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};

use crate::{BodyError, Rest};

/// The most bytes in a request's line and headers.
const MAX_HEAD: usize = 64 << 10;
/// How long a body may take to arrive.
const BODY_TIMEOUT: Duration = Duration::from_secs(30);
/// How many pieces of a stream may wait for a slow client.
const BACKLOG: usize = 16;

impl Rest {
    /// What it is as a [`Protocol`].
    pub const INFO: ProtocolInfo = ProtocolInfo::new("rad_http", LOCAL_SOCKET, "https", 6788);
}

impl Protocol for Rest {
    fn info(&self) -> ProtocolInfo {
        Rest::INFO
    }

    fn serve(self: Arc<Rest>, stream: Box<dyn Stream>, client: Client) -> Serving {
        let idle = client.idle;
        let responder = Arc::new(Responder { rest: self, client });
        let router = Router::new().fallback(respond).with_state(responder);
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(idle)
            .max_buf_size(MAX_HEAD)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
        // How a client hangs up is of no interest.
        Box::pin(async { drop(connection.await) })
    }
}

/// Answers the requests of one client.
struct Responder {
    rest: Arc<Rest>,
    client: Client,
}

async fn respond(State(responder): State<Arc<Responder>>, request: Request) -> Response {
    let (sender, response) = oneshot::channel();
    tokio::task::spawn_blocking(move || responder.answer(request, sender));
    (response.await).unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

impl Responder {
    fn answer(&self, request: Request, sender: oneshot::Sender<Response>) {
        let (head, mut body) = request.into_parts();
        let joined = |name: HeaderName, separator| {
            let values = head.headers.get_all(name).into_iter();
            Vec::from_iter(values.map(|it| String::from_utf8_lossy(it.as_bytes()))).join(separator)
        };
        let request = crate::Request {
            method: head.method.to_string(),
            uri: head
                .uri
                .path_and_query()
                .map_or("", |it| it.as_str())
                .to_owned(),
            accept: joined(header::ACCEPT, ","),
            content_type: joined(header::CONTENT_TYPE, ","),
            cookies: joined(header::COOKIE, ";"),
            is_secure: self.client.is_encrypted,
        };
        let mut read_body = |limit| {
            let timely = tokio::time::timeout(BODY_TIMEOUT, read(&mut body, limit));
            Handle::current()
                .block_on(timely)
                .unwrap_or(Err(BodyError::Incomplete))
        };
        let reply = (self.rest).answer(&self.client.connection, &request, &mut read_body);
        if let Some(log) = &self.client.debug_log {
            log(&format!(
                "{} {} {}",
                head.method,
                head.uri.path(),
                reply.status
            ));
        }
        let builder = (reply.headers.into_iter()).fold(
            Response::builder().status(reply.status),
            |it, (name, value)| it.header(name, value),
        );
        let send = |body| {
            builder
                .body(body)
                .map(|response| drop(sender.send(response)))
        };
        match reply.body {
            crate::Body::Whole(text) => drop(send(text.into())),
            crate::Body::Stream(mut pieces) => {
                let (feed, queue) = mpsc::channel(BACKLOG);
                if send(Body::new(Pieces(queue))).is_ok() && head.method != "HEAD" {
                    let _ = pieces.try_for_each(|piece| feed.blocking_send(piece));
                }
            }
        }
    }
}

async fn read(body: &mut Body, limit: usize) -> Result<Vec<u8>, BodyError> {
    let mut bytes = Vec::new();
    while body.size_hint().lower().saturating_add(bytes.len() as u64) <= limit as u64 {
        match poll_fn(|context| Pin::new(&mut *body).poll_frame(context)).await {
            Some(Ok(frame)) => bytes.extend(frame.into_data().unwrap_or_default()),
            Some(Err(_)) => return Err(BodyError::Incomplete),
            None => return Ok(bytes),
        }
    }
    Err(BodyError::TooLarge)
}

struct Pieces(mpsc::Receiver<String>);

impl HttpBody for Pieces {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        (self.0.poll_recv(context)).map(|piece| piece.map(|it| Ok(Frame::data(it.into()))))
    }
}
