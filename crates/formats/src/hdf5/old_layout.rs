//! Files from HDF5 1.6, which early MATLAB 7.3 files are.
//!
//! Their datasets have layout messages of version 2, which the HDF5 crate (0.13) reads two bytes off. Version 1
//! has the same fields and is read correctly, so those messages are relabelled in a copy of the file.

use hdf5_reader::Hdf5File;
use hdf5_reader::group::Group;

use crate::Error;
use crate::budget::Budget;
use crate::samples::Cursor;

const LAYOUT: usize = 0x08;
const CONTINUATION: usize = 0x10;
const PART: &str = "an HDF5 object header";

/// The relabelled file, if anything in it needs that.
pub(super) fn relabel(bytes: &[u8], file: &Hdf5File) -> Result<Option<Vec<u8>>, Error> {
    if file.superblock().version > 1 {
        return Ok(None);
    }
    let base = file.superblock().base_address as usize;
    let (mut groups, mut budget, mut copy) = (vec![(file.root_group()?, 0)], Budget::default(), None);
    while let Some((group, depth)) = groups.pop() {
        let (children, datasets) = group.members()?;
        for dataset in datasets {
            budget.variable("", depth)?;
            let found = find_layout(bytes, base, dataset.address() as usize, &group)?;
            if let Some(position) = found.filter(|&position| bytes.get(position) == Some(&2)) {
                copy.get_or_insert_with(|| bytes.to_vec())[position] = 1;
            }
        }
        for child in children {
            budget.variable("", depth)?;
            groups.push((child, depth + 1));
        }
    }
    Ok(copy)
}

/// Where the layout message starts, in an object header of version 1.
fn find_layout(bytes: &[u8], base: usize, address: usize, group: &Group) -> Result<Option<usize>, Error> {
    let from = |address: usize| Cursor {
        rest: bytes.get(base.saturating_add(address)..).unwrap_or_default(),
        big_endian: false,
    };
    let mut prefix = from(address);
    if prefix.unsigned(2, PART)? != 1 {
        return Ok(None);
    }
    let (messages, _links, size) =
        (prefix.unsigned(2, PART)?, prefix.take(4, PART)?, prefix.unsigned(4, PART)?);
    let mut blocks = vec![(address + 16, size)];
    for _ in 0..messages {
        let Some((address, size)) = blocks.pop() else { break };
        let mut message = from(address);
        let (kind, length, _flags) =
            (message.unsigned(2, PART)?, message.unsigned(2, PART)?, message.take(4, PART)?);
        if size >= length + 16 {
            blocks.push((address + 8 + length, size - 8 - length));
        }
        match kind {
            LAYOUT => return Ok(Some(base + address + 8)),
            CONTINUATION => blocks.push((
                message.unsigned(group.offset_size().into(), PART)?,
                message.unsigned(group.length_size().into(), PART)?,
            )),
            _ => {}
        }
    }
    Ok(None)
}
