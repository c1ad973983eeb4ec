//! The `packet` model: store-and-forward routers with finite buffers, virtual channels and credits.
//!
//! A packet holds room in the input buffer of a router until its last byte has left. It is granted
//! its output link as soon as its virtual channel has room in the next router, and granted packets
//! leave in the order of their grants. So a grant fixes the time of departure, and a hop costs two
//! events: the packet's arrival, and the credit that goes back.
//!
//! No event has an effect elsewhere sooner than one window later. The events of a window
//! are therefore handled router by router, in the order of memory instead of the order of time.

mod buffers;
mod busiest;
mod calendar;
mod event;
mod injector;
mod inspect;
mod layout;
mod links;
mod ports;
mod routers;
mod tier;
mod timeline;
mod usage;
mod wiring;

pub(crate) use calendar::{Calendar, each_lane};
pub(crate) use event::{Credit, Packet, Record};
pub(crate) use injector::{Injector, Offer, Turn};
pub(crate) use layout::Layout;
pub(crate) use routers::{Endpoints, Routers};
pub use usage::{BusyLink, Sample, Usage};
pub(crate) use usage::{Meter, gather};
