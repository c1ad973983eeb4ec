//! Subarrays and distributed arrays, each built one dimension at a time.

use std::sync::Arc;

use xsim_binding::consts;

use super::layout::{Assembly, Layout, product};
use crate::{Error, Result};

pub struct Subarray {
    pub sizes: Vec<i64>,
    pub subsizes: Vec<i64>,
    pub starts: Vec<i64>,
    pub order: i32,
}

pub struct Darray {
    pub size: i32,
    pub rank: i32,
    pub sizes: Vec<i64>,
    pub distributions: Vec<i32>,
    pub arguments: Vec<i32>,
    pub grid: Vec<i32>,
    pub order: i32,
}

fn invalid<T>(detail: String) -> Result<T> {
    Err(Error::new(consts::ERR_ARG, detail))
}

fn fastest_first(dimensions: usize, order: i32) -> Result<Vec<usize>> {
    match order {
        consts::ORDER_FORTRAN => Ok((0..dimensions).collect()),
        consts::ORDER_C => Ok((0..dimensions).rev().collect()),
        _ => invalid(format!(
            "order {order} is neither MPI_ORDER_C nor MPI_ORDER_FORTRAN"
        )),
    }
}

/// Gives the chosen rows the extent of all `size` rows.
fn whole_dimension(chosen: Assembly, size: i64, row: &Layout) -> Result<Arc<Layout>> {
    chosen.finish().resize(0, product(size, row.extent())?)
}

impl Subarray {
    pub fn layout(&self, mut row: Arc<Layout>) -> Result<Arc<Layout>> {
        for d in fastest_first(self.sizes.len(), self.order)? {
            let (size, subsize, start) = (self.sizes[d], self.subsizes[d], self.starts[d]);
            // A rank with no share of the array often has a start past its end.
            let fits = (0..=size).contains(&subsize)
                && (subsize == 0 || (0..=size - subsize).contains(&start));
            if !fits {
                return invalid(format!(
                    "{subsize} items from index {start} do not fit in dimension {d}, of size {size}"
                ));
            }
            let mut chosen = Assembly::new();
            chosen.add(product(start, row.extent())?, subsize, &row)?;
            row = whole_dimension(chosen, size, &row)?;
        }
        Ok(row)
    }
}

impl Darray {
    pub fn layout(&self, mut row: Arc<Layout>) -> Result<Arc<Layout>> {
        let coordinates = self.coordinates()?;
        for d in fastest_first(self.sizes.len(), self.order)? {
            // Every distribution is cyclic, with some length of block.
            let (size, block) = (self.sizes[d], self.block_length(d)?);
            let cycle = product(block, self.grid[d].into())?;
            let first = (block * coordinates[d]).min(size);
            let (cycles, rest) = ((size - first) / cycle, (size - first) % cycle);

            let mut chosen = Assembly::new();
            if cycles > 0 {
                let stride = product(cycle, row.extent())?;
                let blocks = Layout::repeat(cycles, stride, &Layout::contiguous(block, &row)?)?;
                chosen.add(product(first, row.extent())?, 1, &blocks)?;
            }
            chosen.add(product(size - rest, row.extent())?, rest.min(block), &row)?;
            row = whole_dimension(chosen, size, &row)?;
        }
        Ok(row)
    }

    /// The process grid is row-major, whatever the array's order.
    fn coordinates(&self) -> Result<Vec<i64>> {
        let (size, rank, grid) = (self.size, self.rank, &self.grid);
        let processes = grid
            .iter()
            .try_fold(1i32, |all, &n| all.checked_mul(n).filter(|_| n > 0));
        if processes != Some(size) {
            return invalid(format!(
                "the process grid {grid:?} does not hold {size} processes"
            ));
        }
        if !(0..size).contains(&rank) {
            let detail = format!("rank {rank} is not among the {size} processes of the grid");
            return Err(Error::new(consts::ERR_RANK, detail));
        }
        let mut inner = size;
        let coordinate = |&n: &i32| {
            inner /= n;
            i64::from(rank / inner % n)
        };
        Ok(grid.iter().map(coordinate).collect())
    }

    fn block_length(&self, d: usize) -> Result<i64> {
        let (size, processes) = (self.sizes[d], i64::from(self.grid[d]));
        if size < 0 {
            return invalid(format!("dimension {d} has the negative size {size}"));
        }
        let share = (size - 1).max(0) / processes + 1;
        match (self.distributions[d], self.arguments[d]) {
            (consts::DISTRIBUTE_NONE, _) if processes == 1 => Ok(share),
            (consts::DISTRIBUTE_BLOCK, consts::DISTRIBUTE_DFLT_DARG) => Ok(share),
            (consts::DISTRIBUTE_BLOCK, block) if i64::from(block) >= share => Ok(block.into()),
            (consts::DISTRIBUTE_CYCLIC, consts::DISTRIBUTE_DFLT_DARG) => Ok(1),
            (consts::DISTRIBUTE_CYCLIC, block) if block > 0 => Ok(block.into()),
            (kind, argument) => invalid(format!(
                "distribution {kind} with argument {argument} cannot spread the {size} items of \
                 dimension {d} over {processes} processes"
            )),
        }
    }
}
