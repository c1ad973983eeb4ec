//! What recording has to know of a row beyond its parameters' kinds.
//!
//! A row is recorded with its arguments and replayed through its implementation, unless a list here
//! says otherwise. The Rust expressions are for `crates/replay`, and use the row's parameters.

use crate::parameter::{Kind, Parameter, Shape};
use crate::row::Row;

/// Calls that take no time and change nothing that does, by parts of their names. A replay only
/// counts them. So it does those that return text and no handle.
const INERT: &str = "MPI_T_ MPIX_ _attr Attr_ eyval rrhandler _error Error_ \
    MPI_Status_ Test_cancelled Get_count Get_elements \
    Alloc_mem Free_mem Win_attach Win_detach Group_translate_ranks Dims_create \
    Cart_coords Cart_get Cart_map Cart_rank Graph_get Graph_map raph_neighbors";

/// Calls whose outcome depends on time. It is recorded too, and the function of the same name in
/// `play::pinned` brings it about again.
const PINNED: &str = "Test Testall Testany Testsome Waitany Waitsome Iprobe Improbe Win_test \
    Parrived Request_get_status Request_get_status_all Request_get_status_any \
    Request_get_status_some Cancel Comm_split_type";
const OUTCOMES: [&str; 4] = ["flag", "index", "outcount", "indices"];

/// Calls that have a function of the same name in `record::by_hand` and in `play::by_hand`.
const BY_HAND: &str = "Type_get_contents";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    Inert,
    Repeated,
    Pinned,
    ByHand,
}

/// What is done with one parameter of a row that is not inert.
#[derive(Clone, PartialEq, Eq)]
pub enum Role {
    /// Recorded as it is.
    Value,
    Text,
    /// With its length.
    List(String),
    /// A pointer to a value that the call reads, and may change.
    Changed,
    /// The same for an array of requests.
    Requests(String),
    /// A pointer to a handle that the call makes.
    Created,
    /// A result that a pinned call has to have again.
    Outcome,
    /// A result that a replay only needs room for.
    Result,
    /// A replay passes a value of its own.
    Unrecorded,
}

pub fn short_name(row: &Row) -> &str {
    row.name.trim_start_matches("MPI_")
}

pub fn has(row: &Row, name: &str) -> bool {
    row.parameters.iter().any(|p| p.name == name)
}

pub fn treatment(row: &Row) -> Treatment {
    let is_in = |list: &str| list.split_whitespace().any(|name| name == short_name(row));
    let returns = |wanted: fn(&Kind) -> bool| {
        (row.parameters.iter()).any(|p| p.shape != Shape::Value && wanted(&p.kind))
    };
    let is_query =
        returns(|kind| *kind == Kind::Text) && !returns(|kind| matches!(kind, Kind::Handle(_)));
    if is_query || INERT.split_whitespace().any(|part| row.name.contains(part)) {
        Treatment::Inert
    } else if is_in(PINNED) {
        Treatment::Pinned
    } else if is_in(BY_HAND) {
        Treatment::ByHand
    } else {
        Treatment::Repeated
    }
}

pub fn role(row: &Row, parameter: &Parameter) -> Result<Role, String> {
    let Parameter { name, kind, .. } = parameter;
    let is_outcome = OUTCOMES.contains(&name.as_str());
    let is_pinned = treatment(row) == Treatment::Pinned;
    let lacking = |what| Err(format!("{}: give `{name}` {what} in {}", row.name, file!()));
    Ok(match (kind, parameter.shape) {
        (Kind::Keyval | Kind::Attribute, _) => return lacking("a role"),
        (Kind::State | Kind::Status, _) => Role::Unrecorded,
        (Kind::Handle(kind), Shape::Value) if kind == "Errhandler" => Role::Unrecorded,
        (Kind::Text, Shape::Value) => Role::Text,
        (Kind::Text, _) => Role::Result,
        (_, Shape::Value) => Role::Value,
        (_, Shape::Array) => match length(row, name) {
            Some(length) if name == "requests" => Role::Requests(length),
            Some(length) => Role::List(length),
            None => return lacking("a length"),
        },
        (Kind::Handle(_), _) if is_read(row, name) => Role::Changed,
        (Kind::Handle(_), _) => Role::Created,
        _ if name == "position" => Role::Changed,
        _ if is_outcome && is_pinned => Role::Outcome,
        _ if is_outcome && (has(row, "request") || has(row, "requests")) => {
            return lacking("a replay, by pinning the call");
        }
        _ => Role::Result,
    })
}

/// Whether a pointer to a handle holds one before the call.
fn is_read(row: &Row, name: &str) -> bool {
    let makes_it_alone = [
        "Comm_get_parent",
        "Info_create",
        "Get_hw_resource_info",
        "_iflush",
    ];
    let is_made = makes_it_alone.iter().any(|end| row.name.ends_with(end));
    row.parameters[0].name == name && !is_made && !row.name.starts_with("MPI_Abi_")
        || name == "message" && row.name.ends_with("recv")
}

/// The number of an array's elements that the call reads. It may use the arrays before that one.
fn length(row: &Row, name: &str) -> Option<String> {
    let is_sent = ["sendcounts", "sdispls", "sendtypes"].contains(&name)
        || name == "displs" && has(row, "sendcounts");
    let is_received = ["recvcounts", "rdispls", "recvtypes", "displs"].contains(&name);
    let is_between_neighbours = row.name.contains("eighbor_");
    let first_of = |names: &[&'static str]| names.iter().copied().find(|name| has(row, name));
    let expression = match name {
        _ if is_sent && is_between_neighbours => "lengths::destinations(comm)",
        _ if is_received && is_between_neighbours => "lengths::sources(comm)",
        _ if (is_sent || is_received) && has(row, "root") => "lengths::at_root(comm, root)",
        _ if is_sent => "lengths::unless_in_place(comm, sendbuf)",
        _ if is_received && row.name.contains("educe_scatter") => "lengths::members(comm)",
        _ if is_received => "lengths::peers(comm)",
        "requests" | "blocklengths" | "displacements" | "types" => first_of(&["count", "incount"])?,
        "indices" => "outcount.get().min(incount)",
        "partitions" => "length",
        "ranks" | "degrees" => "n",
        "ranges" => "3 * i64::from(n)",
        "gsizes" | "distribs" | "dargs" | "psizes" | "sizes" | "subsizes" | "starts" | "dims"
        | "periods" => "ndims",
        "remain_dims" => "lengths::axes(comm)",
        "sources" | "sourceweights" => first_of(&["indegree", "n"])?,
        "destinations" | "destweights" if has(row, "outdegree") => "outdegree",
        "destinations" | "weights" => "lengths::sum(degrees, n)",
        "index" => "nnodes",
        "edges" => "lengths::last(index, nnodes)",
        _ => return None,
    };
    Some(format!("lengths::of({expression})"))
}
