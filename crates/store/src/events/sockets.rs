//! Events between the processes that share an SQLite file.

use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

use tokio::sync::broadcast;
use tokio::task::AbortHandle;

use super::Event;

fn directory(database: &Path) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push("-wake");
    name.into()
}

struct RemovedOnDrop(PathBuf);

impl Drop for RemovedOnDrop {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

pub fn listen(database: &Path, sender: broadcast::Sender<Event>) -> io::Result<AbortHandle> {
    let directory = directory(database);
    std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&directory)?;
    // A short name, since a socket's whole path is limited to about 100 bytes.
    let path = directory.join(crate::hex(&uuid::Uuid::new_v4().as_bytes()[..4]));
    let socket = tokio::net::UnixDatagram::bind(&path)?;
    let file = RemovedOnDrop(path);
    let task = tokio::spawn(async move {
        let _file = file;
        let mut message = [0; 64];
        while let Ok(length) = socket.recv(&mut message).await {
            if let Some(event) = str::from_utf8(&message[..length]).ok().and_then(Event::decode) {
                let _ = sender.send(event);
            }
        }
    });
    Ok(task.abort_handle())
}

pub fn send(database: &Path, message: &str) -> io::Result<()> {
    let socket = UnixDatagram::unbound()?;
    // A paused listener's queue fills up, and must not hold up the sender.
    socket.set_nonblocking(true)?;
    for entry in std::fs::read_dir(directory(database))?.flatten() {
        let sent = socket.send_to(message.as_bytes(), entry.path());
        let listener_died = sent.is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused);
        if listener_died && entry.file_type()?.is_socket() {
            let _ = std::fs::remove_file(entry.path());
        }
    }
    Ok(())
}
