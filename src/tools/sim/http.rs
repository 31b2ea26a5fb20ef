//! As much of HTTP as one page on this machine needs: one request a connection, of bounded size.
//!
//! Any web site can make a browser send requests to a loopback port. So the `Host` must be ours,
//! which defeats DNS rebinding, and so must the `Origin`, which a browser adds to every POST.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::time::{Duration, Instant};

const LONGEST_HEAD: usize = 32 << 10;
const LONGEST_BODY: usize = 32 << 20;
const MOST_CONNECTIONS: usize = 64;
/// For a whole request to arrive.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Request {
    pub method: String,
    /// Without the query.
    pub path: String,
    pub body: Vec<u8>,
}

pub struct Response {
    status: &'static str,
    media_type: &'static str,
    body: Vec<u8>,
}

impl Response {
    pub fn ok(media_type: &'static str, body: impl Into<Vec<u8>>) -> Response {
        Response { status: "200 OK", media_type, body: body.into() }
    }

    pub fn json(value: &impl serde::Serialize) -> Response {
        Response::ok("application/json", serde_json::to_vec(value).expect("the keys of every map are strings"))
    }

    pub fn refusal(status: &'static str, reason: impl Into<String>) -> Response {
        Response { status, media_type: "text/plain", body: reason.into().into_bytes() }
    }

    pub fn bad_request(reason: impl ToString) -> Response {
        Response::refusal("400 Bad Request", reason.to_string())
    }

    fn write(&self, mut stream: &TcpStream) -> io::Result<()> {
        let head = format!(
            "HTTP/1.1 {}\r\nContent-Type: {}; charset=utf-8\r\nContent-Length: {}\r\nConnection: close\r\n\
             Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n\
             Cross-Origin-Resource-Policy: same-origin\r\n\
             Content-Security-Policy: default-src 'self'; base-uri 'none'; frame-ancestors 'none'\r\n\r\n",
            self.status,
            self.media_type,
            self.body.len()
        );
        stream.write_all(&[head.as_bytes(), &self.body].concat())
    }
}

/// Answers each connection on a thread of its own, for ever.
pub fn listen(listener: TcpListener, port: u16, answer: impl Fn(Request) -> Response + Send + Sync + 'static) {
    let answer = Arc::new(answer);
    for stream in listener.incoming().flatten() {
        if Arc::strong_count(&answer) <= MOST_CONNECTIONS {
            let answer = Arc::clone(&answer);
            std::thread::Builder::new().spawn(move || converse(&stream, port, &*answer).ok()).ok();
        }
    }
}

fn converse(stream: &TcpStream, port: u16, answer: &dyn Fn(Request) -> Response) -> io::Result<()> {
    stream.set_write_timeout(Some(PATIENCE))?;
    let mut source = Timed { stream, deadline: Instant::now() + PATIENCE };
    read(&mut source, port)?.map_or_else(|refusal| refusal, answer).write(stream)?;
    // To close with bytes unread would reset the connection, and the client might lose our refusal.
    stream.shutdown(Shutdown::Write)?;
    io::copy(&mut source, &mut io::sink()).map(drop)
}

struct Timed<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A timeout of zero is an error.
        self.stream.set_read_timeout(Some(self.deadline.saturating_duration_since(Instant::now())))?;
        self.stream.read(buffer)
    }
}

fn read(source: &mut impl Read, port: u16) -> io::Result<Result<Request, Response>> {
    let (mut buffer, mut filled) = (vec![0; LONGEST_HEAD], 0);
    while filled < LONGEST_HEAD {
        match source.read(&mut buffer[filled..])? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            more => filled += more,
        }
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut head = httparse::Request::new(&mut headers);
        let start = match head.parse(&buffer[..filled]) {
            Ok(httparse::Status::Complete(start)) => start,
            Ok(httparse::Status::Partial) => continue,
            Err(error) => return Ok(Err(Response::bad_request(error))),
        };
        let mut body = match admit(head.headers, port) {
            Ok(length) => vec![0; length],
            Err(refusal) => return Ok(Err(refusal)),
        };
        (&buffer[start..filled]).chain(source).read_exact(&mut body)?;
        let path = head.path.and_then(|target| target.split('?').next()).unwrap_or_default();
        return Ok(Ok(Request { method: head.method.unwrap_or_default().into(), path: path.into(), body }));
    }
    Ok(Err(Response::refusal("431 Request Header Fields Too Large", "the headers are too long")))
}

/// Gives the length of the body.
fn admit(headers: &[httparse::Header], port: u16) -> Result<usize, Response> {
    let values = |name: &str| -> Vec<String> {
        let named = headers.iter().filter(|header| header.name.eq_ignore_ascii_case(name));
        named.map(|header| String::from_utf8_lossy(header.value).to_lowercase()).collect()
    };
    let is_ours = |authority: &str| {
        let (host, given) = authority.split_once(':').unwrap_or((authority, "80"));
        matches!(host, "127.0.0.1" | "localhost") && given == port.to_string()
    };
    if !matches!(&values("host")[..], [host] if is_ours(host))
        || !values("origin").iter().all(|origin| origin.strip_prefix("http://").is_some_and(is_ours))
    {
        return Err(Response::refusal("403 Forbidden", format!("the simulator answers only http://127.0.0.1:{port}/")));
    }
    if !values("transfer-encoding").is_empty() {
        return Err(Response::refusal("411 Length Required", "a body needs a Content-Length"));
    }
    let length = match &values("content-length")[..] {
        [] => 0,
        [length] => length.parse().map_err(|_| Response::bad_request("the Content-Length is not a length"))?,
        _ => return Err(Response::bad_request("there are several Content-Lengths")),
    };
    if length > LONGEST_BODY {
        return Err(Response::refusal("413 Content Too Large", format!("the limit is {} MB", LONGEST_BODY >> 20)));
    }
    Ok(length)
}
