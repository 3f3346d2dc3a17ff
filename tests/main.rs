//! The real binary, over real HTTP, on both databases.

#![cfg(unix)]

#[macro_use]
mod support;

mod access;
mod evidence;
mod faults;
mod jobs;
mod operation;
mod queue;
mod refusals;
